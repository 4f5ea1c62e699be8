"""What any timing chart of a part shows: its inputs, its thresholds and the spans of its outputs."""

from collections.abc import Sequence
from typing import NamedTuple

from cellwarden_fw.logic import limits
from cellwarden_fw.logic.rules import parse

from .._base.units import format_quantity
from .._parts import Config
from .._parts.signals import OUTPUT_BITS, Event, limit_rules, quantity_of

# Four of Okabe and Ito's, which stay distinct under colour blindness. Their second blue looks like the first.
CELL_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#8a8a8a", "#6b3a0e")
INK = "#1c2733"
MUTED = "#5b6876"
TRIP = "#c0392b"
DELAY = "#f5b73d"
CONDUCTING = "#1b7f5c"

# These are far from the rest, or next to zero, and would only crowd a chart.
_UNDRAWN = ("v_open_low", "v_open_high", "v_discharging")


class Threshold(NamedTuple):
    symbol: str
    value: float  # in V or °C
    text: str
    trips: bool


class Span(NamedTuple):
    """A time for which an output held the state that `event` gave it."""

    event: Event
    end_us: int


def thresholds(config: Config, panel: str) -> list[Threshold]:
    """The levels to draw in the panel "cells", "vin", "vm" or "temp", lowest first."""
    trips = [words for _, (_, words), _ in limit_rules(config)]
    conditions = (condition for rule in config.family.rules for condition in (rule.trip, rule.release))
    others = [words for condition in conditions for tests in parse(condition) for _, words in tests]
    found: dict[int, Threshold] = {}
    for words in trips + others:
        if len(words) == 3 and quantity_of(words[0]) == panel and (symbol := words[2]) not in _UNDRAWN:
            unit, steps = limits.unit(symbol)
            value = config.values[symbol] / steps
            threshold = Threshold(symbol, value, format_quantity(value, unit), words in trips)
            found.setdefault(config.values[symbol], threshold)
    return [found[level] for level in sorted(found)]


def near_cells(levels: Sequence[Threshold], low_v: float, high_v: float) -> list[Threshold]:
    """Without the end that the cells stay far from, which leaves room to see the other end's hysteresis."""
    if len(levels) < 2 or levels[-1].value - levels[0].value < 0.5:  # the chip guards one end only
        return list(levels)
    middle_v = (levels[0].value + levels[-1].value) / 2
    high_end, low_end = high_v > middle_v - 0.25, low_v < middle_v + 0.25
    return [level for level in levels if (high_end if level.value > middle_v else low_end)]


def spans(events: Sequence[Event], end_us: int) -> dict[str, list[Span]]:
    """Each output's states, in order."""
    by_signal: dict[str, list[Event]] = {}
    for event in events:
        by_signal.setdefault(event.signal, []).append(event)
    return {
        signal: list(map(Span, own, [*(event.t_us for event in own[1:]), end_us]))
        for signal, own in by_signal.items()
    }


def trip_delay(config: Config, event: Event) -> tuple[str, int] | None:
    """The symbol and length of the delay that ran out at `event`, if it is a trip that had one."""
    balances = event.signal.startswith("BAL")
    if event.on != balances or event.t_us == 0:
        return None
    for rule in config.family.rules:
        if rule.name == event.cause and rule.trip_delay and rule.effects & OUTPUT_BITS[event.signal]:
            return rule.trip_delay, config.values[rule.trip_delay]
    return None


def spread_out(positions: Sequence[float], gap: float, low: float, high: float) -> list[float]:
    """Rising label positions, moved until they are `gap` apart and, if they fit, from `low` to `high`."""
    placed = list(positions)
    for _ in range(4 * len(placed)):
        for n in range(1, len(placed)):
            push = max(0.0, gap - (placed[n] - placed[n - 1])) / 2
            placed[n - 1] -= push
            placed[n] += push
        placed = [min(high, max(low, position)) for position in placed]
    return placed
