"""A file, understood: what was taken from it, what to tell the user, and how to play it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.files import File, reading
from .._base.units import format_duration
from .._findings.closest_approach import Approach, closest_approaches
from .._findings.pins import Block
from .._findings.time_window import WHOLE_RUN, TimeWindow
from .._parts import Config
from .._parts.signals import CASCADE_PINS
from .._targets import CPythonTarget, Recorder, Target
from . import notices, physics
from .advice import Adviser
from .column_choice import choose
from .column_inference import Meaning
from .current_sign import Flow
from .derived_pins import Wiring
from .headings import GATES, Column
from .instruments import recognise
from .options import LogOptions, Question
from .playback import CHART_ROWS, ChartRows, Player, open_loop_rows
from .samples import read_samples
from .saved_part import read_saved_part
from .text_source import FirstRows, Source, TextSource
from .values import Floats
from .workbook import WorkbookSource


class Log:
    """A `Stimulus`. It can be played into any part with as many cells as the one it was opened for."""

    def __init__(self, source: Source, config: Config, options: LogOptions) -> None:
        self._config = config
        self._table = table = recognise(source, options.rows)
        choice = choose(table, options)
        self.is_trace = choice.is_trace
        self._samples = samples = read_samples(table, choice, options.decimal)
        self.end_us = samples.end_us
        self._backwards = samples.timeline.backwards
        if self.is_trace and self._backwards.count:
            raise InputError(f"time runs backwards on {self._backwards}; put the rows in order of time")
        meaning = Meaning(table, choice, samples, config)
        physics.check(meaning)
        self._taken, self._flow = meaning.taken, Flow(meaning, options.discharge_sign)
        self._wiring = wiring = Wiring(meaning, self._flow)
        self.roles = set(self._taken)  # what it has columns for: cells, pack, current, vin, co and the like
        self.notices = [*notices.on_lines(meaning), *notices.on_columns(meaning, choice)]
        self.filter_notices = list(notices.on_filters(wiring.filters_us(config)))
        self.notices += self.filter_notices
        if not options.gates:
            self.notices += notices.on_pins(meaning, wiring, self._signals())

    def gate_levels(self) -> Iterator[dict[str, Floats]]:
        """The `co` and `do` that it has, in volts or as 0 and 1, for the rows that `blocks` gives."""
        for _, block in self._samples.blocks():
            yield {gate: self._taken[gate][0].of(block) for gate in GATES if gate in self._taken}

    @property
    def has_current(self) -> bool:
        """Whether its VIN stands for the current, even on a part that has no such pin."""
        return "current" in self.roles or ("vin" in self.roles and self._wiring.derives_vm)

    def play(self, target: Target, record: Recorder | None = None, window: TimeWindow = WHOLE_RUN) -> None:
        """The whole file is played; `window` only says which rows `record` needs."""
        blocks = self._wiring.blocks(target.config)
        chart = ChartRows(record, window, self._rows_in(window))
        if self._wiring.derives_vm or isinstance(target, CPythonTarget):
            Player(target, chart).play(blocks)
        else:
            target.play(open_loop_rows(blocks, chart))

    def thins_chart(self, window: TimeWindow) -> bool:
        return self._rows_in(window) > CHART_ROWS

    def _rows_in(self, window: TimeWindow) -> int:
        if window == WHOLE_RUN:
            return self._samples.rows
        times = (t_us for t_us, _ in self._samples.blocks())
        return sum(int(((t_us >= window.start_us) & (t_us <= window.end_us)).sum()) for t_us in times)

    def blocks(self, config: Config, filtered: bool = True) -> Iterator[Block]:
        """Every row, with the temperature whether or not the chip senses it."""
        return self._wiring.blocks(config, unsensed=True, filtered=filtered)

    def approaches(self, config: Config) -> list[Approach]:
        return closest_approaches(self._wiring.blocks(config), config, self._signals())

    def summary(self) -> dict[str, Any]:
        """What was taken, ready for JSON."""
        samples, flow = self._samples, self._flow
        columns = [_entry("time", column, samples.clock.unit) for column in samples.clock.columns]
        for role, readings in self._taken.items():
            for each in readings:
                unit = None if role in ("state", *CASCADE_PINS, *GATES) else each.unit.text
                span = {"min": round(each.low, 9), "max": round(each.high, 9), "range_unit": each.unit.kind}
                columns.append(_entry(role, each.column, unit) | (span if unit else {}))
        return {
            "format": "pin trace" if self.is_trace else self._table.format,
            "read_as": self._table.source.description,
            "lines": samples.lines,
            "lines_left_out": {why: lines.count for why, lines in samples.left_out.items() if lines.count},
            "rows": samples.rows + samples.timeline.strays.count,
            "rows_played": samples.rows,
            "period_us": round(samples.step_us()),
            "columns": columns,
            "discharge_sign": flow.sign if flow.reason else None,
            "discharge_sign_reason": flow.reason or None,
            "r_sense_ohm": self._config.r_sense_ohm,
            "vm_derived": self._wiring.derives_vm,
            "backwards_rows": self._backwards.count,
            "backwards_lines": self._backwards.first,
        }

    def outline(self) -> str:
        """The ranges by which a user can tell one way of reading the file from another."""
        spans = [
            f"{role} {min(r.low for r in each):.4g} to {max(r.high for r in each):.4g} {each[0].unit.kind}"
            + " (unit assumed)" * (role == "current" and not each[0].column.unit)
            for role, each in self._taken.items()
            if role != "state"
        ]
        spans += ["no voltage"] * self.roles.isdisjoint({"cells", "pack"})
        spans += ["no current"] * self.roles.isdisjoint({"current", "vin", "vm"})
        return ", ".join([f"a row every {format_duration(self._samples.step_us())}", *spans])

    def _signals(self) -> set[str]:
        """The chip's inputs that the file says something about."""
        shunt = {"vin", "vm"} if self._wiring.derives_vm else {"vin"}
        cells = {"cell_max", "cell_min"}
        by_role = {"cells": cells, "pack": cells, "current": shunt, "vin": shunt, "vm": {"vm"}}
        by_role["temp"] = {"temp"} if self._config.thermistor else set()
        return {signal for role in self._taken for signal in by_role.get(role, ())}


def _entry(role: str, column: Column, unit: str | None) -> dict[str, Any]:
    return {"role": role, "column": column.index + 1, "name": column.name or None, "unit": unit}


def _source(path: Path, sheet: str | None) -> Source:
    with path.open("rb") as file:
        if file.read(4) == b"PK\x03\x04":
            return WorkbookSource(path, sheet)
    if sheet is not None:
        raise InputError("it is not a workbook; leave out --sheet")
    return TextSource(path)


class LogFile:
    """A file of which only the first rows have been read."""

    def __init__(self, file: File, options: LogOptions) -> None:
        self._file, self._options = file, options
        with reading(file) as path:
            self._source = _source(path, options.sheet)
            self.saved_part = read_saved_part(self._source, str(file))

    def read(self, config: Config) -> Log:
        """Read the whole file, so that every fault in it is found before anything is played."""
        options = self._options
        with reading(self._file):
            try:
                return Log(self._source, config, options)
            except Question as question:
                first = FirstRows(self._source)
                table = recognise(first, options.rows)
                adviser = Adviser(table, lambda each: Log(first, config, each).outline())
                raise adviser.advise(question, options) from None


def open_log(file: File, config: Config, options: LogOptions | None = None) -> Log:
    return LogFile(file, options or LogOptions()).read(config)
