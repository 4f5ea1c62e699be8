"""Writes a recording as a chart or a waveform file, importing only the library that is needed."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from .._base.errors import InputError, needs_extra
from .._base.files import File, check_writable
from .._findings.delays import CutShort
from .._parts.signals import Event
from .recording import Recording


def check_plot_path(path: File) -> None:
    """Fail now, and not after a long run, if a chart could not be written to `path`."""
    path = Path(path)
    if path.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"cannot write a chart as {path.name!r}; end the name in .png or .svg")
    check_writable(path)
    with needs_extra("plot", "drawing a chart"):
        import_module("matplotlib")


def export_plot(
    recording: Recording,
    path: File,
    events: Sequence[Event],
    end_us: int,
    delays: Sequence[CutShort] | None = (),
) -> None:
    check_plot_path(path)
    from .plot import write_plot

    write_plot(Path(path), recording, events, end_us, delays)


def export_vcd(recording: Recording, path: File, events: Sequence[Event], end_us: int) -> None:
    from .vcd import write_vcd

    write_vcd(Path(path), recording, events, end_us)
