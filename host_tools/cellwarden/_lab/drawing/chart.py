"""The scrolling timing chart.

What scrolls is drawn once, on a long strip that a window moves along, and a curve is a piece for each of its
steps. So a frame differs from the last by little more than the window's place and the newest steps.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.units import format_duration, format_quantity
from ..._charts import marks
from ..._charts.recording import Column
from ..._findings.time_window import TimeWindow
from ..._parts.rules_in_words import fault_words
from ..._parts.signals import Event, cell_signals, input_signals
from ..figures import currents_a, shunt_of
from ..view import Run, View
from .svg import after_symbol, box, document, group, line, symbol, text

_HEIGHT, _LEFT, _TOP, _LABELS = 470, 60, 4, 204
_WIDE, _NARROW = 656, 296  # of the window
_LANE, _AXIS, _GAP = 32, 26, 13
_STRIP_WINDOWS = 10  # a longer strip would outgrow the precision with which a browser draws
_CHARACTER = 7.3
_MAX_EVENTS = 400
_ROOM_MC = range(20_000, 30_001)


class _Kind(NamedTuple):
    title: str
    weight: float
    range_step: int  # in the units of `_warped`; a panel's range moves by these, and so seldom


_KINDS = {
    "cells": _Kind("Cells", 1.7, 50),
    "vin": _Kind("VIN", 1.2, 50),
    "vm": _Kind("VM", 1.1, 50),
    "temp": _Kind("Temp.", 0.9, 50),
}


class _Level(NamedTuple):
    threshold: marks.Threshold
    warped: int
    words: str


class _Scale(NamedTuple):
    """A panel's place on the page, and the warped values at its edges."""

    top: int
    height: int
    low: int
    high: int

    def y(self, warped: float) -> float:
        return self.top + 6 + (self.high - warped) * (self.height - 12) / (self.high - self.low)


@dataclass(frozen=True)
class _Window:
    now_us: int
    width_us: int
    width: int

    @property
    def start_us(self) -> int:
        return self.now_us - self.width_us

    @property
    def origin_us(self) -> int:
        return self.start_us - self.start_us % (_STRIP_WINDOWS * self.width_us)

    def x(self, t_us: int) -> int:
        """On the strip."""
        return max(0, t_us - self.origin_us) * self.width // self.width_us


def _warped(panel: str, values: NDArray[np.float64]) -> Column:
    """From V or °C to whole steps, each under a pixel.

    Millivolt thresholds and whole-pack swings share a panel, and a cut wire must not flatten the cells.
    """
    if panel == "cells":
        values = 500 * np.clip(values, 1.2, 5.0)
    else:
        values = 10 * values if panel == "temp" else 100 * np.arcsinh(values / 0.08)
    return np.rint(values).astype(np.int64)


class Chart:
    def __init__(self, run: Run) -> None:
        self._run, config = run, run.config
        signals, amps = input_signals(config), currents_a(config)
        self._signals = {name: [name] for name in _KINDS if name in signals}
        self._signals = {"cells": cell_signals(config)} | self._signals
        self._levels: dict[str, dict[marks.Threshold, _Level]] = {}
        for panel in self._signals:
            self._levels[panel] = levels = {}
            for each in marks.thresholds(config, panel):
                words = each.text
                if panel == shunt_of(config).signal and each.symbol in amps:
                    words += f", {format_quantity(amps[each.symbol], 'A')}"
                levels[each] = _Level(
                    each, int(_warped(panel, np.array(each.value))), words.replace("-", "−")
                )

    def draw(self, view: View, width_us: int, narrow: bool = False) -> list[str]:
        """The last `width_us` of the run."""
        window = _Window(view.t_us, width_us, _NARROW if narrow else _WIDE)
        columns = self._run.trace.between(window.start_us, window.now_us)
        panels = list(self._signals)
        if "temp" in panels and all(
            int(mc) in _ROOM_MC for mc in (columns["temp"].min(), columns["temp"].max())
        ):
            panels.remove("temp")
        lanes = marks.spans(_visible(self._run.events, window), window.now_us)
        lanes_y = _HEIGHT - _AXIS - _LANE * len(lanes)
        unit = (lanes_y - _TOP - _GAP * len(panels)) / sum(_KINDS[name].weight for name in panels)

        fixed: list[str] = []
        strip = list(self._delays(view, lanes, window, lanes_y - _GAP))
        names: list[str] = []
        top = _TOP
        for panel in panels:
            values = np.array([columns[key] for key in self._signals[panel]]) / (
                1e3 if panel == "temp" else 1e6
            )
            thresholds = list(self._levels[panel])
            if panel == "cells":
                thresholds = marks.near_cells(thresholds, values.min(), values.max())
            levels, curves = tuple(self._levels[panel][each] for each in thresholds), _warped(panel, values)
            scale = _scale(top, round(unit * _KINDS[panel].weight), _KINDS[panel].range_step, levels, curves)
            fixed += _panel(panel, levels, scale, window.width)
            colours = marks.CELL_COLOURS if panel == "cells" else (marks.INK,)
            strip += _traces(_staircases(columns["t"], curves, window), colours, scale)
            names += _cell_names(curves[:, -1].tolist(), scale, window.width)
            top += scale.height + _GAP
        for number, (name, spans) in enumerate(lanes.items()):
            fixed += _lane_labels(name, spans[-1].event.on, lanes_y + _LANE * number + 13, window.width)
            strip += _lane(name, spans, window, lanes_y + _LANE * number)

        shapes = [*fixed, _time_axis(width_us, window.width), *_through(window, strip), *names]
        label = f"Timing chart of the last {duration_words(width_us)}"
        return document(_LEFT + window.width + _LABELS, _HEIGHT, label, shapes)

    def _delays(
        self, view: View, lanes: Mapping[str, list[marks.Span]], window: _Window, bottom: float
    ) -> Iterator[str]:
        """A band for each trip's delay, and for each delay that is running."""
        config, bands = self._run.config, set()
        for spans in lanes.values():
            for event, _ in spans[-12:]:
                if event.t_us > window.start_us and (delay := marks.trip_delay(config, event)):
                    bands.add((event.t_us - delay[1], event.t_us))
                    yield line("trip", (window.x(event.t_us), _TOP), (window.x(event.t_us), _HEIGHT - _AXIS))
        for rule, releasing, left_us in view.delays or ():
            if left_us and not releasing:
                bands.add((view.t_us + left_us - config.values[rule.trip_delay], view.t_us + left_us))
        for start_us, end_us in sorted(bands):
            right = min(window.x(end_us), (_STRIP_WINDOWS + 1) * window.width)
            yield box("band", window.x(start_us), _TOP, right - window.x(start_us), bottom - _TOP)


def duration_words(t_us: float) -> str:
    for name, unit_us in (("h", 3.6e9), ("min", 6e7)):
        if t_us >= 2 * unit_us:
            return f"{t_us / unit_us:.3g} {name}"
    return format_duration(t_us)


def _visible(events: Sequence[Event], window: _Window) -> list[Event]:
    """Of a pack that chatters, only the latest."""
    oldest_us = events[-_MAX_EVENTS].t_us if len(events) > _MAX_EVENTS else 0
    return TimeWindow(max(window.start_us, oldest_us)).events(events)


def _through(window: _Window, strip: Sequence[str]) -> list[str]:
    size = f"{window.width} {_HEIGHT}"
    frame = f"<svg x='{_LEFT}' width='{window.width}' height='{_HEIGHT}' role='none' viewBox='"
    # Two further, since a step is drawn at the left of its slice and must show at once.
    return [frame, f"{window.x(window.now_us) - window.width + 2} 0 {size}'>", *strip, "</svg>"]


def _scale(top: int, height: int, step: int, levels: Sequence[_Level], curves: Column) -> _Scale:
    shown = [int(curves.min()), int(curves.max()), *(level.warped for level in levels)]
    low = min(shown) // step * step
    return _Scale(top, height, low, max(low + step, math.ceil(max(shown) / step) * step))


@lru_cache(maxsize=1024)
def _panel(panel: str, levels: tuple[_Level, ...], scale: _Scale, width: int) -> list[str]:
    title, right, bottom = _KINDS[panel].title, _LEFT + width, scale.top + scale.height
    shapes = [box("panel", _LEFT, scale.top, width, scale.height, 3)]
    term = title if panel in ("vin", "vm") else ""
    shapes.append(text("bold end", _LEFT - 8, scale.top + scale.height / 2, title, term))
    heights = [bottom - scale.y(level.warped) for level in levels]
    for level, own, moved in zip(
        levels, heights, marks.spread_out(heights, 17, 2, scale.height - 2), strict=True
    ):
        style, y = "bad" if level.threshold.trips else "", bottom - own
        shapes.append(line(f"level {style}", (_LEFT, y), (right, y), (right + 10, bottom - moved)))
        shapes.append(symbol(f"small {style}", right + 14, bottom - moved, level.threshold.symbol))
        shapes.append(after_symbol(level.words))
    return group(shapes)


def _staircases(times_us: Column, curves: Column, window: _Window) -> list[list[str]]:
    """The path of each curve, with at most one riser in each two units of width, which keeps its extremes."""
    xs = np.maximum(0, times_us - window.origin_us) * (window.width // 2) // window.width_us * 2
    starts = np.flatnonzero(np.diff(xs, prepend=-1))
    lasts = curves[:, np.append(starts[1:], len(xs)) - 1]
    lows, highs = np.minimum.reduceat(curves, starts, axis=1), np.maximum.reduceat(curves, starts, axis=1)
    befores = np.concatenate([curves[:, :1], lasts[:, :-1]], axis=1)
    paths = [[f"M{xs[0]} {first}"] for first in curves[:, 0].tolist()]
    which, where = np.nonzero((lows != befores) | (highs != befores))
    steps = np.array([which, xs[starts[where]], lows[which, where], highs[which, where], lasts[which, where]])
    for curve, x, low, high, last in steps.T.tolist():
        extremes = "".join(f"V{level}" for level in (low, high) if level != last)
        paths[curve].append(f"H{x}{extremes}V{last}")
    return [[*path, f"H{(_STRIP_WINDOWS + 2) * window.width}"] for path in paths]


def _traces(paths: Sequence[Sequence[str]], colours: Sequence[str], scale: _Scale) -> Iterator[str]:
    yield f"<g transform='matrix(1 0 0 {scale.y(1) - scale.y(0):.6f} 0 {scale.y(0):.1f})'>"
    for path, colour in zip(paths, colours, strict=False):
        yield f"<path class='trace' stroke='{colour}' d='"
        yield from path
        yield "'/>"
    yield "</g>"


def _cell_names(ends: Sequence[int], scale: _Scale, width: int) -> Iterator[str]:
    """The chip acts on the highest and lowest cells, so those are named and not only coloured."""
    ys = [scale.y(end) for end in ends]
    for y, side in ((min(ys), -11), (max(ys), 11)):
        if len(ys) > 1 and sum(abs(y - other) < 3 for other in ys) == 1:
            y_label = y + side if scale.top + 6 < y + side < scale.top + scale.height - 6 else y - side
            yield text("small halo end", _LEFT + width - 4, y_label, f"cell {ys.index(y) + 1}")


def _lane_labels(name: str, on: bool, y: float, width: int) -> Iterator[str]:
    yield text("bold end", _LEFT - 8, y, name, name)
    yield text(
        "bold" if on or name.startswith("BAL") else "bold bad", _LEFT + width + 14, y, "on" if on else "off"
    )


def _lane(name: str, spans: Sequence[marks.Span], window: _Window, top: int) -> Iterator[str]:
    high, low = top + 2, top + _LANE - 6
    times_us, ys = np.array([(event.t_us, high if event.on else low) for event, _ in spans]).T
    (path,) = _staircases(times_us, ys[None], window)
    yield from ("<path class='conducting' d='", *path, f"V{low}H{window.x(spans[0].event.t_us)}Z'/>")
    yield from ("<path class='gate' d='", *path, "'/>")
    if not name.startswith("BAL"):
        yield from _causes(spans, window, top + 13)


def _causes(spans: Sequence[marks.Span], window: _Window, y: float) -> Iterator[str]:
    """Newest first: after its trip, or as near to that as there is room."""
    free_x: float = window.x(window.now_us)
    edge_x = free_x - window.width
    for event, _ in reversed(spans):
        if not event.on:
            words, x = fault_words(event.cause), max(edge_x, window.x(event.t_us))
            width = _CHARACTER * len(words) + 10
            left = min(x, free_x - width)
            if edge_x <= left and x <= free_x:
                # One that waits for room moves with every frame, so its place is a piece of its own.
                before, after = text("small bad halo", 0, y, words).split("x='0'")
                yield from (before, f"x='{left + 5:.0f}'", after)
                free_x = left


@lru_cache
def _time_axis(width_us: int, width: int) -> str:
    """Ticks count back from now, so their labels stay short however long the run."""
    y, right = _HEIGHT - _AXIS, _LEFT + width
    shapes = [line("thin", (_LEFT, y), (right, y))]
    in_minutes = {10**9: 180_000_000, 10**10: 1_800_000_000, 10**11: 18_000_000_000}
    stride_us = in_minutes.get(width_us, width_us // 5) * (2 if width == _NARROW else 1)
    for ago_us in range(0, width_us + 1, stride_us):
        x = right - width * ago_us / width_us
        shapes.append(line("thin", (x, y), (x, y + 5)))
        shapes.append(text("small middle", x, y + 16, f"−{duration_words(ago_us)}" if ago_us else "now"))
    return "".join(shapes)
