"""The part of a run that a chart or a waveform file shows."""

from collections.abc import Sequence
from typing import NamedTuple

from .._base.errors import InputError
from .._base.units import format_duration, parse_seconds
from .._parts.signals import Event

_FOREVER_US = 2**62


class TimeWindow(NamedTuple):
    start_us: int = 0
    end_us: int = _FOREVER_US

    def check(self, run_us: int) -> None:
        if self.start_us and self.start_us >= run_us:
            raise InputError(
                f"the window starts at {format_duration(self.start_us)}, but the run ends at "
                f"{format_duration(run_us)}; give an earlier start, counted from the start of the run"
            )

    def events(self, events: Sequence[Event]) -> list[Event]:
        """Those inside it, after the one that gave each signal the state in which it enters."""
        before = {event.signal: event for event in events if event.t_us < self.start_us}
        return [*before.values(), *(event for event in events if self.start_us <= event.t_us <= self.end_us)]


WHOLE_RUN = TimeWindow()


def read_window(window: str | Sequence[str | float | None] | None) -> TimeWindow:
    """From "START:END" or a pair, either end of which may be left out."""
    if window is None:
        return WHOLE_RUN
    ends = [end.strip() or None for end in window.split(":")] if isinstance(window, str) else window
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(
            f"the window {str(window)[:40]!r} is not START:END; write it like 1.2s:1.5s, 90min: or :300us"
        )
    start_us = 0 if ends[0] is None else _moment_us(ends[0], "the window's start")
    end_us = _FOREVER_US if ends[1] is None else _moment_us(ends[1], "the window's end")
    if end_us <= start_us:
        raise InputError(
            f"the window ends at {format_duration(end_us)}, which is not after its start at "
            f"{format_duration(start_us)}; give two times from the start of the run, as in 1.2s:1.5s"
        )
    return TimeWindow(start_us, end_us)


def _moment_us(moment: str | float, name: str) -> int:
    t_s = parse_seconds(moment, name)
    if t_s < 0:
        raise InputError(f"{name}: {moment} is negative; times count from the start of the run")
    return min(round(t_s * 1_000_000), _FOREVER_US)
