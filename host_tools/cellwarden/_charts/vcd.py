"""A run as a Value Change Dump, for GTKWave and PulseView."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import itemgetter
from pathlib import Path

import numpy as np
from vcd import VCDWriter

from cellwarden_fw import VERSION

from .._parts.signals import CASCADE_PINS, Event, input_signals, is_trip
from .recording import Column, Recording

_TIMESCALES = ("1 us", "10 us", "100 us", "1 ms", "10 ms", "100 ms", "1 s")
_Change = tuple[int, str, float]


def write_vcd(path: Path, recording: Recording, events: Sequence[Event], end_us: int) -> None:
    """Outputs, causes and cascade pins are wires; levels are reals, which older PulseViews pass over."""
    config, columns, window = recording.config, recording.columns(), recording.window
    end_us = min(end_us, window.end_us)
    events = [replace(event, t_us=max(event.t_us, window.start_us)) for event in window.events(events)]
    # PulseView makes a sample of every tick, so use the longest tick that loses nothing.
    common_us = math.gcd(end_us, int(np.gcd.reduce(columns["t"])), *(event.t_us for event in events)) or 1
    power = max(power for power in range(len(_TIMESCALES)) if common_us % 10**power == 0)
    tick_us = 10**power

    wires = {event.signal: "x" for event in events}
    wires |= {_cause_wire(event): "0" for event in events if _names_a_fault(event)}
    levels = {}
    streams = [_output_changes(events)]
    for signal in dict.fromkeys([*recording.cells, *input_signals(config)]):
        if signal in CASCADE_PINS:
            wires[signal.upper()] = "x"
            streams.append(_input_changes(columns["t"], columns[signal], signal.upper(), 1))
        else:
            name, steps = ("temp_c", 1000) if signal == "temp" else (f"{signal}_v", 1_000_000)
            levels[name] = 0.0
            streams.append(_input_changes(columns["t"], columns[signal], name, steps))

    comment = config.title + (
        "; inputs thinned to their extremes, outputs exact" if recording.thinned else ""
    )
    with path.open("w", encoding="ascii", newline="\n") as file:
        writer = VCDWriter(
            file,
            _TIMESCALES[power],
            date="",
            comment=comment,
            version=f"cellwarden {VERSION}",
            init_timestamp=window.start_us // tick_us,
        )
        variables = {
            name: writer.register_var("cellwarden", name, "wire", size=1, init=first)
            for name, first in wires.items()
        }
        variables |= {name: writer.register_var("cellwarden", name, "real") for name in levels}
        last_us = end_us
        for t_us, name, value in heapq.merge(*streams, key=itemgetter(0)):
            writer.change(variables[name], t_us // tick_us, bool(value) if name in wires else value)
            last_us = max(last_us, t_us)
        # One tick more, or a change in the run's last instant would have no width.
        writer.close(last_us // tick_us + 1)


def _names_a_fault(event: Event) -> bool:
    return is_trip(event) and event.cause is not None


def _cause_wire(event: Event) -> str:
    return f"{event.signal}_off_by_{event.cause}"


def _output_changes(events: Sequence[Event]) -> Iterator[_Change]:
    raised: dict[str, str] = {}
    for event in events:
        yield event.t_us, event.signal, event.on
        if event.signal in raised:
            yield event.t_us, raised.pop(event.signal), False
        if _names_a_fault(event):
            raised[event.signal] = _cause_wire(event)
            yield event.t_us, raised[event.signal], True


def _input_changes(times_us: Column, values: Column, name: str, steps: int) -> Iterator[_Change]:
    for row in np.flatnonzero(np.diff(values, prepend=values[:1] - 1)):
        yield int(times_us[row]), name, int(values[row]) / steps
