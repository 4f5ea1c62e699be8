"""A run as a timing chart in the manner of a datasheet."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from cellwarden_fw.logic.rules import parse

from .._base.units import format_duration, format_quantity
from .._findings.delays import CutShort, joined
from .._findings.stretches import gate_moves
from .._findings.time_window import TimeWindow
from .._parts import Config
from .._parts.rules_in_words import fault_words
from .._parts.signals import CASCADE_PINS, GATE_BITS, Event, input_signals, is_trip, quantity_of
from . import frame, marks, panels
from .cell_groups import cell_groups
from .frame import Strip
from .marks import INK, MUTED, TRIP, Span
from .recording import Column, Recording

TRIPPED, NOT_TRIPPED = "#feebc4", "#d3e4f7"
_CAPTION = "#2f64a0"
_CAPTION_CHARACTERS = 150
_ROOM_MC = 25_000
_MAX_GUIDES = 40  # beyond this, guide lines would hide the traces
_CHARACTER_IN = 0.06
_SLICES = 700  # a span is shaded at least one of these wide, which is a pixel and a half


def write_plot(
    path: Path, recording: Recording, events: Sequence[Event], end_us: int, delays: Sequence[CutShort] | None
) -> None:
    frame.save(path, lambda: draw(recording, events, end_us, delays))


def draw(
    recording: Recording, events: Sequence[Event], end_us: int, delays: Sequence[CutShort] | None = ()
) -> Figure:
    """`delays` are those that did not trip. None says that the protector's delays are not the part's."""
    config, view = recording.config, frame.shown(recording.window, end_us)
    held = {name: np.append(column, column[-1]) for name, column in recording.columns().items()}
    times_us = held["t"]
    times_us[-1] = view.end_us
    seen = recording.window.events(events)
    names = _panel_names(recording, held, seen)
    pins = [name for name in CASCADE_PINS if name in input_signals(config) and not held[name].all()]
    lanes = marks.spans(seen, view.end_us)

    cut = {
        name: [each for each in delays or () if _panel_of(config, each.quantity) == name] for name in names
    }
    strips = [Strip(panels.HEIGHTS_IN[name], _captions(cut[name])) for name in names]
    figure, axes = frame.layout(strips + [Strip(frame.LANE_IN)] * (len(pins) + len(lanes)), colour=_CAPTION)
    by_name = dict(zip([*names, *pins, *lanes], axes, strict=True))

    groups = cell_groups(held, [event.cell for event in seen if is_trip(event) and event.cell])
    keys = panels.draw_cells(by_name["cells"], config, times_us, groups)
    for name in names[1:]:
        if name == "current":
            panels.draw_current(by_name[name], config, *_current(recording, held, seen))
        else:
            panels.draw_pin(by_name[name], config, name, times_us, held[name])
    for name in pins:
        frame.draw_lane(by_name[name], name.upper(), times_us, held[name], ("forbids", "permits"))
    for name, spans in lanes.items():
        starts_us = [max(span.event.t_us, view.start_us) for span in spans]
        states = [span.event.on for span in spans]
        frame.draw_lane(by_name[name], name, [*starts_us, view.end_us], [*states, states[-1]], ("off", "on"))
        _label_trips(by_name[name], None if delays is None else config, spans, view)
    _draw_guides(axes, seen, view)

    shadings = {}
    for name in names:
        ran_out = [] if delays is None else [_ran_out(config, events, name)]
        for label, colour, spans_us in (
            ("delay ran, no trip", NOT_TRIPPED, [each.spans_us for each in cut[name]]),
            ("delay ran, then tripped", TRIPPED, ran_out),
        ):
            if spans_us and _shade(by_name[name], np.vstack(spans_us), colour, view):
                shadings[colour] = Patch(color=colour, label=label)
    frame.draw_time_axis(axes[-1], view)
    legend = [shadings[colour] for colour in (TRIPPED, NOT_TRIPPED) if colour in shadings]
    frame.draw_heading(figure, config, keys, legend, _notes(recording, seen))
    return figure


def _panel_names(recording: Recording, held: Mapping[str, Column], events: Sequence[Event]) -> list[str]:
    """The current stands in for VIN, which is the same curve. So is VM, until a gate turns off."""
    signals = input_signals(recording.config)
    names = ["cells", "current"] if recording.has_current or "vm" in signals else ["cells"]
    if "vm" in signals and (any(map(is_trip, events)) or not _vm_is_the_current(recording, held)):
        names.append("vm")
    hot_or_cold = any("temperature" in (event.cause or "") for event in events)
    if "temp" in signals and (hot_or_cold or (abs(held["temp"] - _ROOM_MC) > 1000).any()):
        names.append("temp")
    return names


def _vm_is_the_current(recording: Recording, held: Mapping[str, Column]) -> bool:
    vin_uv, vm_uv = held["vin"].astype(float), held["vm"]
    if recording.config.sense_pin == "vm":
        return not recording.has_current or np.allclose(vm_uv, vin_uv, atol=1000)
    tests = (test for rule in recording.config.family.rules for tests in parse(rule.trip) for test in tests)
    if any(words[0] == "vm" for _, words in tests) and vm_uv.any():  # its level matters, as on BM3452
        return False
    return np.allclose(vm_uv, vin_uv * (vin_uv @ vm_uv) / (vin_uv @ vin_uv or 1), atol=1000)


def _panel_of(config: Config, signal: str) -> str:
    """The panel that has a signal's limits."""
    return "current" if signal == config.sense_pin else quantity_of(signal)


def _current(
    recording: Recording, held: Mapping[str, Column], events: Sequence[Event]
) -> tuple[Column, NDArray[np.float64]]:
    times_us, uv_per_a = held["t"], recording.config.r_sense_ohm * 1e6
    if recording.has_current:
        return times_us, held["vin"] / uv_per_a
    # VM measures the current only while both FETs conduct.
    moved_us, states = gate_moves(list(events))
    at_us = np.union1d(times_us, np.clip(moved_us, times_us[0], times_us[-1]))
    vm_uv = held["vm"][times_us.searchsorted(at_us, "right") - 1]
    conducts = states[moved_us.searchsorted(at_us, "right") - 1] == GATE_BITS
    return at_us, np.where(conducts, vm_uv / uv_per_a, np.nan)


def _notes(recording: Recording, events: Sequence[Event]) -> list[str]:
    config, notes = recording.config, []
    ohms = format_quantity(config.r_sense_ohm, "Ω")
    if "vin" in config.family.signals:
        notes = [f"Discharge is positive, and sensed as VIN across a {ohms} shunt"]
    elif "vm" in config.family.signals:
        notes = [f"Discharge is positive, and sensed as VM across {ohms} of FETs"]
        if not recording.has_current and any(map(is_trip, events)):
            notes.append("the current is unknown while a gate is off")
    elif recording.has_current:
        notes = ["Discharge is positive"]
    return [*notes, recording.note or "thinned: a narrower window shows more" * recording.thinned]


def _captions(delays: Sequence[CutShort]) -> list[str]:
    """Shading runs together where pulses are many, so say what it holds."""
    words = []
    for each in delays:
        count, longest = each.spells.count, format_duration(each.spells.longest_us)
        ran = f"{count:,} times for up to {longest}" if count > 1 else f"for {longest}"
        words.append(f"{fault_words(each.fault)}: {format_duration(each.delay_us)} delay ran {ran}")
    # Lines break between faults only.
    lines = textwrap.wrap(
        ";   ".join(text.replace(" ", "\0") for text in words), _CAPTION_CHARACTERS, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines]


def _ran_out(config: Config, events: Sequence[Event], panel: str) -> Column:
    """The start and end of each delay that timed this panel's signal, and ended in an event."""
    signals = {rule.name: parse(rule.trip)[0][0][1][0] for rule in config.family.rules}
    timed = {name for name, signal in signals.items() if _panel_of(config, signal) == panel}
    spans_us = [
        (event.t_us - delay[1], event.t_us)
        for event in events
        if event.cause in timed and (delay := marks.trip_delay(config, event))
    ]
    return np.array(spans_us, dtype=np.int64).reshape(-1, 2)


def _shade(axis: Axes, spans_us: Column, colour: str, view: TimeWindow) -> bool:
    """Whether any is in view. Those that run together are drawn as one, so thousands cost little."""
    spans_us = spans_us[(spans_us[:, 1] > view.start_us) & (spans_us[:, 0] < view.end_us)]
    least_us = (view.end_us - view.start_us) // _SLICES
    spans_us[:, 0] = np.minimum(spans_us[:, 0], spans_us[:, 1] - least_us)
    bars = [(start_us, end_us - start_us) for start_us, end_us in joined(spans_us, least_us // 2).tolist()]
    if bars:
        axis.broken_barh(bars, (0, 1), transform=axis.get_xaxis_transform(), color=colour, lw=0, zorder=0)
    return bool(bars)


def _acts(event: Event) -> bool:
    """Whether a gate turned off, or a balancing FET on."""
    return event.on == event.signal.startswith("BAL")


def _label_trips(axis: Axes, config: Config | None, spans: Sequence[Span], view: TimeWindow) -> None:
    """Each label starts at its trip. One that would cover the last is left out, and counted."""
    free_us, skipped = 0.0, 0
    for event, _ in spans:
        if event.cause is None or not _acts(event):
            continue
        at_us = max(event.t_us, view.start_us)
        if at_us < free_us:
            skipped += 1
            continue
        cause = fault_words(event.cause).replace("$", r"\$") + (f", cell {event.cell}" if event.cell else "")
        if not event.t_us:
            detail = "at power-up"
        elif event.t_us < view.start_us or config is None:
            detail = f"since {event.t_us / 1e6:.12g} s"
        elif delay := marks.trip_delay(config, event):
            detail = f"after {panels.subscripted(delay[0])} = {format_duration(delay[1])}"
        else:
            detail = "at once"
        free_us = at_us + max(len(cause) + 1, 22) * _CHARACTER_IN / frame.AXES_IN * (
            view.end_us - view.start_us
        )
        axis.annotate(
            f"{cause}\n{detail}",
            (at_us, -0.8),
            xytext=(5, 0),
            textcoords="offset points",
            va="center",
            color=INK if event.on else TRIP,
            size=8.5,
            bbox={"color": "white", "pad": 0},  # over a later trip's guide line
            zorder=4,
        )
    if skipped:
        axis.text(1.018, 0.76, f"+{skipped:,} not labelled", transform=axis.transAxes, color=MUTED, size=7.5)


def _draw_guides(axes: Sequence[Axes], events: Sequence[Event], view: TimeWindow) -> None:
    moments_us = {event.t_us for event in events if _acts(event) and event.t_us > view.start_us}
    if 0 < len(moments_us) <= _MAX_GUIDES:
        for axis in axes:
            place = axis.get_xaxis_transform()
            axis.vlines(sorted(moments_us), 0, 1, transform=place, color=TRIP, lw=0.6, alpha=0.4, zorder=1)
