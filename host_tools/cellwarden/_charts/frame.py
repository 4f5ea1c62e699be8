"""What any timing chart has around its panels: the page, the heading, the time axis and the gates' lanes."""

import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from .._findings.time_window import TimeWindow
from .._parts import Config
from .marks import CONDUCTING, INK, MUTED

_WIDTH_IN, _LEFT_IN, _RIGHT_IN, _TOP_IN, _BOTTOM_IN, _GAP_IN = 11.0, 1.0, 1.85, 0.9, 0.6, 0.14
AXES_IN = _WIDTH_IN - _LEFT_IN - _RIGHT_IN
LANE_IN = 0.68
_LINE_IN = 0.15
_NOTE_CHARACTERS = 160
_TIME_UNITS = (("h", 3_600_000_000, 3), ("min", 60_000_000, 5), ("s", 1_000_000, 1), ("ms", 1000, 1))
_STYLE = {
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": "#b8c1cb",
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "legend.handlelength": 1.2,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "svg.hashsalt": "cellwarden",  # the same run gives the same file
    "agg.path.chunksize": 10_000,
}


class Strip(NamedTuple):
    """A panel or a lane, and the lines of text that stand above it."""

    height_in: float
    captions: Sequence[str] = ()


def save(path: Path, make_figure: Callable[[], Figure]) -> None:
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        kind = path.suffix[1:].lower()
        metadata = {"Date": None} if kind == "svg" else None
        make_figure().savefig(path, format=kind, dpi=130, metadata=metadata)


def shown(window: TimeWindow, end_us: int) -> TimeWindow:
    """The ends of the time axis. A margin after the run lets a change in its last instant show."""
    if window.end_us < end_us:
        return window
    return TimeWindow(window.start_us, max(end_us, 1) + max(1, (end_us - window.start_us) // 200))


def layout(strips: Sequence[Strip], spare_in: float = 0, colour: str = MUTED) -> tuple[Figure, list[Axes]]:
    """Strips that share a time axis, with `spare_in` left below it. `colour` is the captions'."""
    above_in = [_GAP_IN + _LINE_IN * len(strip.captions) for strip in strips]
    total_in = _TOP_IN + sum(above_in) + sum(strip.height_in for strip in strips) + _BOTTOM_IN + spare_in
    figure = Figure(figsize=(_WIDTH_IN, total_in), facecolor="white")
    axes: list[Axes] = []
    bottom_in, left = total_in - _TOP_IN, _LEFT_IN / _WIDTH_IN
    for (height_in, captions), gap_in in zip(strips, above_in, strict=True):
        bottom_in -= gap_in + height_in
        box = (left, bottom_in / total_in, AXES_IN / _WIDTH_IN, height_in / total_in)
        axis = figure.add_axes(box, sharex=axes[0] if axes else None)
        axis.tick_params(axis="x", labelbottom=False, length=0)
        axis.yaxis.set_label_coords(-0.078, 0.5)
        for line, caption in enumerate(reversed(captions)):
            y = 1 + (0.05 + _LINE_IN * line) / height_in
            axis.text(0, y, caption, transform=axis.transAxes, color=colour, size=8, parse_math=False)
        axes.append(axis)
    return figure, axes


def draw_lane(axis: Axes, name: str, times_us: ArrayLike, states: ArrayLike, words: tuple[str, str]) -> None:
    axis.fill_between(times_us, states, step="post", color=CONDUCTING, alpha=0.13, linewidth=0)
    axis.plot(times_us, states, drawstyle="steps-post", color=CONDUCTING, linewidth=1.7, zorder=3)
    axis.set_ylim(-1.45, 1.1)  # labels go below the waveform
    axis.set_yticks([0, 1], words, size=7.5)
    axis.tick_params(axis="y", length=0)
    axis.spines[:].set_visible(False)
    axis.set_ylabel(name, rotation=0, va="center", weight="bold", size=10.5)
    axis.yaxis.set_label_coords(-0.088, 0.76)


def draw_time_axis(axis: Axes, view: TimeWindow) -> None:
    start_us, end_us = view
    # A late, narrow window is in seconds, as the table of events is.
    reach_us = max(end_us - start_us, min(end_us, 1_000_000))
    fitting = ((name, unit_us) for name, unit_us, least in _TIME_UNITS if reach_us >= least * unit_us)
    name, unit_us = next(fitting, ("µs", 1))
    most_ticks = 12 if end_us < 10_000 * (end_us - start_us) else 6  # long numbers need more room
    ticks = MaxNLocator(most_ticks, steps=[1, 2, 5, 10]).tick_values(start_us / unit_us, end_us / unit_us)
    axis.set_xticks([tick * unit_us for tick in ticks])
    axis.xaxis.set_major_formatter(FuncFormatter(lambda t_us, _: f"{t_us / unit_us:.14g}"))
    axis.set_xlim(start_us, end_us)
    axis.spines["bottom"].set_visible(True)
    axis.spines["bottom"].set_position(("outward", 4))
    axis.tick_params(axis="x", labelbottom=True, length=3)
    axis.set_xlabel(f"Time ({name})")


def draw_heading(
    figure: Figure, config: Config, cells: Sequence[Artist], shadings: Sequence[Artist], notes: Sequence[str]
) -> None:
    left, height_in = _LEFT_IN / _WIDTH_IN, figure.get_figheight()
    figure.text(left, 1 - 0.4 / height_in, config.title, size=15, weight="bold", parse_math=False)
    settings = ", ".join(f"{key} = {value}" for key, value in config.settings.items())
    below = textwrap.shorten("; ".join(filter(None, (*notes, settings))), _NOTE_CHARACTERS, placeholder=" …")
    figure.text(left, 1 - 0.6 / height_in, below, color=MUTED, size=8, parse_math=False)
    if cells:
        anchor = (left, 1 - 0.85 / height_in)
        figure.legend(handles=cells, loc="center left", bbox_to_anchor=anchor, ncols=len(cells))
    if shadings:
        anchor = (0.985, 1 - 0.33 / height_in)
        figure.legend(handles=shadings, loc="center right", bbox_to_anchor=anchor, ncols=len(shadings))
