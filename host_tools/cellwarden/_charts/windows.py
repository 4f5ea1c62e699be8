"""A checked capture as a timing chart, with the window in which each edge was due."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._check.capture import Capture, recorded_as
from .._check.gate_levels import UNSURE
from .._check.reports import tally
from .._check.results import FAILURES, CheckResult, Edge
from .._check.wording import between
from .._findings.time_window import WHOLE_RUN, TimeWindow
from .._parts import Config
from .._parts.rules_in_words import fault_words
from .._parts.signals import CASCADE_PINS, OTHER_INPUTS, input_signals
from . import frame, panels
from .cell_groups import cell_groups
from .frame import Strip
from .marks import CONDUCTING, DELAY, INK, MUTED, TRIP
from .recording import column_names, rows_in, thinned

_MAX_ROWS = 100_000
_MAX_MARKS = 300
_MAX_GAUGES = 16
_GAUGE_IN = 0.24
_WINDOW = "#4a90d9"


def write_windows(
    path: Path, config: Config, capture: Capture, result: CheckResult, window: TimeWindow
) -> None:
    frame.save(path, lambda: draw(config, capture, result, window))


def draw(config: Config, capture: Capture, result: CheckResult, window: TimeWindow = WHOLE_RUN) -> Figure:
    view = frame.shown(window, result.end_us)
    rows = [
        capture.t_us,
        *capture.cells,
        *(capture.others[name] for name in OTHER_INPUTS),
        *capture.gates.values(),
    ]
    rows = [row[rows_in(capture.t_us, window)] for row in rows]
    table = np.vstack([thinned(part) if len(rows[0]) > _MAX_ROWS else part for part in _tables(rows)])
    held = dict(zip([*column_names(config), *capture.gates], np.vstack((table, table[-1:])).T, strict=True))
    times_us = np.append(table[:, 0], view.end_us)

    has = {recorded_as(signal) for signal in input_signals(config)} & capture.known
    if "vm" in config.family.signals and "vin" not in config.family.signals and "vin" in capture.known:
        has.add("vm")
    names: list[str] = [name for name in ("cells", "vin", "vm") if name in has]
    names += ["temp"] if "temp" in has and (held["temp"] != 25_000).any() else []
    pins = [name for name in CASCADE_PINS if name in has and not held[name].all()]
    edges = [edge for edge in result.edges if view.start_us <= _moment_us(edge) <= window.end_us]
    timed = [edge for edge in edges if edge.limits_us and edge.delay_us and edge.fault]
    kept = sorted(timed, key=lambda edge: edge.verdict not in FAILURES)[:_MAX_GAUGES]
    gauges = [edge for edge in timed if any(edge is other for other in kept)]

    strips = [Strip(panels.HEIGHTS_IN[name]) for name in names]
    strips += [Strip(frame.LANE_IN)] * (len(pins) + len(capture.gates))
    figure, axes = frame.layout(strips, _GAUGE_IN * len(gauges) + 0.55 if gauges else 0)
    lanes, cells = iter(axes[len(names) :]), []
    for name, axis in zip(names, axes, strict=False):
        if name == "cells":
            cells = panels.draw_cells(axis, config, times_us, cell_groups(held))
        else:
            panels.draw_pin(axis, config, name, times_us, held[name])
    for name in pins:
        frame.draw_lane(next(lanes), name.upper(), times_us, held[name], ("forbids", "permits"))
    for gate, axis in zip(capture.gates, lanes, strict=True):
        frame.draw_lane(axis, gate, times_us, np.where(held[gate] == UNSURE, 0.5, held[gate]), ("off", "on"))
        _draw_windows(axis, [edge for edge in result.edges if edge.signal == gate], view)
    for edge in [edge for edge in edges if edge.verdict in FAILURES][:_MAX_GAUGES]:
        for axis in axes[: len(names)]:
            axis.axvline(_moment_us(edge), color=TRIP, linewidth=0.6, alpha=0.5, zorder=1)
    frame.draw_time_axis(axes[-1], view)
    if gauges:
        _draw_gauges(figure, gauges, len(timed))
    keys = [
        Patch(color=_WINDOW, alpha=0.35, linewidth=0, label="edge due"),
        Patch(color=DELAY, alpha=0.35, linewidth=0, label="edge allowed"),
    ]
    frame.draw_heading(figure, config, cells, keys, [tally(result)])
    return figure


def _tables(rows: list[np.typing.NDArray[np.integer]]) -> list[np.typing.NDArray[np.int64]]:
    """The rows side by side, in pieces so that a long capture is not copied whole."""
    return [
        np.array([row[first : first + 10 * _MAX_ROWS] for row in rows], dtype=np.int64).T
        for first in range(0, len(rows[0]), 10 * _MAX_ROWS)
    ]


def _moment_us(edge: Edge) -> int:
    return (edge.latest_us or 0) if edge.t_us is None else edge.t_us


def _is_in_view(edge: Edge, view: TimeWindow) -> bool:
    """Whether it is, or any of the time in which it was due."""
    moments_us = [t_us for t_us in (edge.earliest_us, edge.latest_us, _moment_us(edge)) if t_us is not None]
    return min(moments_us) <= view.end_us and max(moments_us) >= view.start_us


def _colour(edge: Edge) -> str:
    return {"ok": CONDUCTING, "unjudged": MUTED}.get(edge.verdict, TRIP)


def _draw_windows(axis: Axes, edges: list[Edge], view: TimeWindow) -> None:
    span_us = view.end_us - view.start_us
    edges = [edge for edge in edges if _is_in_view(edge, view)]
    marked = sorted(edges, key=lambda edge: edge.verdict not in FAILURES)[:_MAX_MARKS]
    for edge in marked:
        if edge.earliest_us is not None:
            colour, end_us = (
                (DELAY, _moment_us(edge)) if edge.latest_us is None else (_WINDOW, edge.latest_us)
            )
            ends_us = edge.earliest_us, max(end_us, edge.earliest_us + span_us / 500)
            axis.fill_between(ends_us, -0.1, 1.1, color=colour, alpha=0.35, linewidth=0, zorder=2)
    findings = [e for e in marked if e.verdict in FAILURES and view.start_us <= _moment_us(e) <= view.end_us]
    moments_us = [_moment_us(edge) for edge in findings]
    axis.plot(moments_us, [0.5] * len(findings), "x", color=TRIP, markersize=7, markeredgewidth=1.8, zorder=5)
    # A label goes left of its cross if the next needs the room, and nowhere if neither side has any.
    free_us, label_us = float(view.start_us), 0.13 * span_us
    for edge, at_us, next_us in zip(
        findings, moments_us, [*moments_us[1:], view.end_us + label_us / 2], strict=False
    ):
        leftward = next_us - at_us < label_us <= at_us - free_us
        if at_us >= free_us:
            free_us = at_us if leftward else at_us + label_us
            text = f"{edge.verdict}{' †' * bool(edge.rests_on)}\n{fault_words(edge.fault)}"
            side = "right" if leftward else "left"
            axis.text(at_us, -0.8, text, ha=side, va="center", color=TRIP, size=8.5, parse_math=False)


def _draw_gauges(figure: Figure, edges: list[Edge], total: int) -> None:
    """Each delay on a scale of its own, since one of 300 µs is invisible beside one of a second."""
    height_in = figure.get_figheight()
    axis = figure.add_axes((0.34, 0.2 / height_in, 0.42, _GAUGE_IN * len(edges) / height_in))
    axis.set(xlim=(-1.05, 2.05), ylim=(len(edges) - 0.5, -0.5))
    axis.axis("off")
    more = f" ({len(edges)} of {total})" if total > len(edges) else ""
    axis.set_title(f"Each delay between its limits{more}", size=9, color=INK)
    for row, edge in enumerate(edges):
        assert edge.limits_us
        assert edge.delay_us
        low_us, high_us = edge.limits_us
        shares = np.clip((np.array(edge.delay_us) - low_us) / max(1, high_us - low_us), -1, 2)
        axis.plot((-1, 0, np.nan, 1, 2), [row] * 5, color="#d5dbe1", linewidth=0.8)
        axis.barh(row, 1, 0.62, color=_WINDOW, alpha=0.35)
        axis.plot(shares, (row, row), marker="o", markersize=4.5, color=_colour(edge), zorder=3)
        when = "due" if edge.t_us is None else "at"
        name = f"{edge.signal} {'on' if edge.on else 'off'} {when} {_moment_us(edge) / 1e6:.6g} s"
        verdict = {"ok": "", "unjudged": ", not judged"}.get(edge.verdict, f", {edge.verdict}")
        for x, text, colour in (
            (-2.95, f"{name}, {fault_words(edge.fault)}", INK),
            (2.15, between(edge.delay_us) + verdict, _colour(edge)),
        ):
            axis.text(x, row, text, va="center", color=colour, size=8.5, parse_math=False)
        for x, side, limit_us in ((0.02, "left", low_us), (0.98, "right", high_us)):
            axis.text(x, row, between((limit_us, limit_us)), ha=side, va="center", color=MUTED, size=6.5)
