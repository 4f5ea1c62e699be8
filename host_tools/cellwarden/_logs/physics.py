"""What was taken must be something that a battery can do. Each check asks if it is not."""

from itertools import cycle, islice

import numpy as np

from .._findings.pins import Bools
from .._parts import parts
from .advice import anywhere, in_units
from .column_inference import UNUSED_V, Meaning, Reading
from .headings import LOOSE
from .options import Answer, Question
from .times import timed_in
from .values import Floats

_USUAL_CELL_V = (1.0, 5.5)
_SHARE_OF_PACK_V = (2.2, 4.6)
_LARGEST_TAP_V = 60
_LARGEST_PACK_AH = 200


def check(meaning: Meaning) -> None:
    volts = meaning.cell_volts(meaning.samples.overview[1])
    if "pack" in meaning.taken:
        _pack(meaning)
    elif volts is not None:
        _cells(meaning, volts)
    if not meaning.is_trace:
        _temperature(meaning)
        for reading in meaning.taken.get("current", []):
            _current(meaning, reading)
        if meaning.samples.clock.is_guess and "current" in meaning.taken:
            _pace(meaning, volts)


def _other_parts(cells: float) -> str:
    families = sorted({part.family for part in parts() if part.cells == cells})
    return f"; choose a {' or '.join(families)} part for {cells} cells" if families else ""


def _pack(meaning: Meaning) -> None:
    table, part, pack = meaning.table, meaning.config.part, meaning.taken["pack"][0]
    share_v = pack.typical / part.cells
    low_v, high_v = _USUAL_CELL_V if pack.column.mapped else _SHARE_OF_PACK_V
    if not low_v < share_v < high_v:
        cause = f"{pack.column.label!r} gives each of the {part.cells} cells of {part.name} {share_v:.3g} V"
        if cells := round(pack.typical / 3.7) * (6 < pack.typical < 500):
            option = f"--map cells={table.key(pack.column)}:{pack.unit.text}/N"
            cause += _other_parts(cells)
            cause += f" (to play one cell's share, only you know how many are in series: put it in {option})"
        raise Question(
            cause, in_units(table, "pack", [pack.column]), anywhere(table, "cells", "pack"), cells=cells
        )


def _no_cells(meaning: Meaning, volts: Floats, usual: Floats, works: Bools) -> Bools:
    """A failed cell or a loose tap is what a protector is for, so any sign that it is a cell will do."""
    columns = [reading.column for reading in meaning.taken["cells"]]
    if meaning.is_trace or meaning.taps:
        return usual > _LARGEST_TAP_V
    began_well = (volts[:, 0] > _SHARE_OF_PACK_V[0]) & (volts[:, 0] < _SHARE_OF_PACK_V[1])
    between = np.maximum.accumulate(works) & np.maximum.accumulate(works[::-1])[::-1]
    named = works.any() and all("cell" in column.words for column in columns)
    told = all(c.insisted or (c.mapped and volts.max() > UNUSED_V) for c in columns)
    # A loose tap puts two cells' voltage on one.
    largest_v = 10 if len(columns) > 1 else _USUAL_CELL_V[1]
    return np.asarray(~(began_well | between | named | told) | (usual > largest_v))


def _cells(meaning: Meaning, volts: Floats) -> None:
    table, part = meaning.table, meaning.config.part
    columns, usual = [reading.column for reading in meaning.taken["cells"]], np.median(volts, axis=1)
    # A lithium cell may be flat for a while, but is not always so.
    works = (usual >= _USUAL_CELL_V[0]) & (usual <= _USUAL_CELL_V[1]) & (volts.max(axis=1) >= 2)
    if (odd := _no_cells(meaning, volts, usual, works)).any():
        cause = f"{columns[odd.argmax()].label!r} reads about {usual[odd][0]:.4g} V, which is no working cell"
        if len(columns) == part.cells and works.any() and usual.max() < 10:
            cause += "; if it was dead or its wire was open, name the cells"
            raise Question(cause, [{"cells": table.key(*columns)}])
        if UNUSED_V < usual.max() < 2:
            key = table.key(*columns)
            scaled = f", or is scaled, as in --map pack={key}:10V" * (len(columns) == 1)
            cause += f" (only you know if it was so flat, which --map cells={key} says{scaled})"
        others: list[Answer] = [{"decimal": "comma"}] * bool(0 < volts.max() < 0.005)
        others += [{"vin": table.key(columns[0])}] * bool(usual.max() < 1 and "current" not in meaning.taken)
        others += [{"cells": "none"}] * ("vin" in meaning.taken)
        raise Question(cause, in_units(table, "cells", columns), anywhere(table, "cells", "pack"), others)

    if len(columns) not in (1, part.cells):
        # The cells that go lowest and highest are the ones that trip.
        by_risk = dict.fromkeys(np.ravel([volts.min(axis=1).argsort(), (-volts.max(axis=1)).argsort()], "F"))
        chosen = [] if meaning.taps else [[columns[n] for n in sorted(islice(cycle(by_risk), part.cells))]]
        count = len(columns)
        cause = f"it has {count} cells and {part.name} protects {part.cells}{_other_parts(count)}"
        if count < part.cells <= len(meaning.cell_inputs):  # an input that reads 0 may be a dead cell
            chosen = [meaning.cell_inputs[: part.cells]]
            cause += ", unless an input that reads 0 V is a dead cell"
        raise Question(cause, [{"cells": table.key(*each)} for each in chosen], cells=count)

    for pack in meaning.witness if works.all() else []:
        sum_v = float(np.median(volts.sum(axis=0)))
        scales = (1,) if pack.column.unit else (1, 0.1, 0.01, 10)
        agrees = any(0.9 * sum_v < pack.typical * scale < 1.1 * sum_v for scale in scales)
        if not agrees and pack.column.rank < LOOSE and pack.typical > _USUAL_CELL_V[1]:
            cause = f"its cells add up to {sum_v:.4g} V, but {pack.column.label!r} reads {pack.typical:.4g} V"
            raise Question(cause, [{"pack": "none"}, {"pack": table.key(pack.column)}])


def _temperature(meaning: Meaning) -> None:
    sensors = meaning.taken.get("temp", [])
    for each in sensors:
        # A room's temperature in °F would be a hot cell's in °C.
        never_cool = not each.column.unit and each.unit.text == "°C" and each.low > 65
        if never_cool or not -60 < each.typical < (1000 if each.column.insisted else 150):
            answers = in_units(meaning.table, "temp", [reading.column for reading in sensors])
            cause = f"{each.column.label!r} reads about {each.typical:.4g} °C, so it may have another unit"
            raise Question(cause, answers)


def _current(meaning: Meaning, reading: Reading) -> None:
    table, column = meaning.table, reading.column
    usual_a = abs(reading.typical) if (reading.values % 1).any() else reading.peak
    too_large = abs(reading.typical) > 1000 and not column.insisted
    if not column.unit and reading.peak:
        too_large = meaning.guessed_millivolts or usual_a > 100 or reading.peak > 1000
        table.notices.append(f"{column.label!r} has no unit and was taken as A; --map can give another.")
    if too_large:
        cause = f"{column.label!r} would reach {reading.peak:g} A, so it may have another unit"
        raise Question(cause, in_units(table, "current", [column]))


def _pace(meaning: Meaning, volts: Floats | None) -> None:
    """A time with no unit must not have a pack give more charge than one holds, or run down in moments."""
    clock, t_us = meaning.samples.clock, meaning.samples.overview[0]
    amps, column = meaning.taken["current"][0].values, clock.columns[0]
    moved_ah = np.ptp(np.append(0, np.cumsum(amps[:-1] * np.diff(t_us)))) / 3.6e9
    cause = f"{column.label!r} has no unit, and in {clock.unit}"
    if moved_ah > _LARGEST_PACK_AH and "state" not in meaning.taken:
        answers = timed_in(meaning.table, column, "ms", "us", "s")
        raise Question(f"{cause} the run moves {moved_ah:,.0f} Ah", answers)
    # A sag under load comes in steps, and so does not count.
    drift_v = 0 if volts is None else np.ptp(volts[0]) - 3 * np.abs(np.diff(volts[0])).max(initial=0)
    if drift_v > 0.5 and t_us[-1] < 120e6:
        answers = timed_in(meaning.table, column, "min", "h", "s")
        raise Question(f"{cause} a cell fills or empties in {t_us[-1] / 1e6:.3g} s", answers)
