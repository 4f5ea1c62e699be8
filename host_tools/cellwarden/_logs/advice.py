"""The options that might answer a question, each tried on the file's first rows before it is suggested."""

import shlex
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np

from .._base.errors import InputError
from .headerless import rises
from .headings import KINDS, LAST_RESORT, Column
from .options import CHOICES, Ambiguity, Answer, LogOptions, Question
from .table import Table, texts
from .values import Floats, is_value, known_unit

# For each role, the span in which its usual value is plausible, and the units that it is written in.
_PLAUSIBLE = {
    "cells": (2, 4.5, "V mV uV 10mV"),
    "pack": (4.5, 28, "V mV uV 10mV 0.1V"),
    "current": (0, 500, "A mA 10mA"),
    "temp": (-30, 100, "C F K 0.1C 0.1K 0.01C"),
}
_OPTIONS = (*CHOICES, "rows")
_MAX_TRIALS = 80
_MAX_SUGGESTIONS = 6


def in_units(table: Table, role: str, columns: list[Column]) -> Iterator[Answer]:
    """These columns in each unit that makes their values plausible."""
    low, high, units = _PLAUSIBLE[role]
    values, stated = np.concatenate([table.values(column) for column in columns]), columns[0].unit
    usual = float(np.median(np.abs(values[values != 0]))) if values.any() else 0
    # Only a whole number under a heading with no unit can be a count of steps, such as 10 mV.
    counts = not stated and columns[0].role and not (values % 1).any()
    fits = [
        text
        for text in units.split()
        if low <= usual * known_unit(text).scale + known_unit(text).offset <= high
        and (counts or text[0].isalpha())
    ]
    if len(values) and not fits and role == "current":
        fits = ["uA"]
    for text in [text for text in fits if known_unit(text) == stated] or fits:
        yield {role: f"{table.key(*columns)}:{text}"}


def anywhere(table: Table, *roles: str) -> Iterator[Answer]:
    """The columns that could fill these roles: by heading, or failing that by their values alone."""
    kind = KINDS[roles[0].replace("cells", "cell")]
    # A column that --map has given another role is no longer on offer.
    slot = _slot(roles[0])
    free = [column for column in table.columns if _slot(table.mapped_roles.get(column.index, slot)) == slot]
    named = sorted((column for column in free if column.kind == kind), key=lambda c: c.rank)
    unnamed = [column for column in table.unnamed if column in free]
    if kind == "s":
        counted = [column for column in unnamed if len(table.values(column))]
        clocks = [c for c in unnamed if c not in counted and any(map(is_value, texts(table.sample, c.index)))]
        columns = named or clocks or [column for column in counted[:1] if rises(table.values(column))]
        yield from ({"time": table.key(c)} for c in columns if c.rank < LAST_RESORT)
        return
    steady = [column for column in unnamed if kind == "V" and _is_steady(table.values(column))]
    fits = {role: [[c] for c in named or steady if any(in_units(table, role, [c]))] for role in roles}
    # One cell of several must not stand for them all.
    cells = [column for (column,) in fits.get("cells", []) if column.role in ("cell", "")]
    if len(cells) > 1:
        fits["cells"] = [cells]
    lacks_current = not named and not any(column.kind == "A" for column in free)
    for role, groups in fits.items():
        for group in groups:
            loads = [c for c in unnamed if lacks_current and c not in steady and _moves(table, c, group[0])]
            current = {"current": table.key(loads[0])} if loads else {}
            yield {role: table.key(*group)} | current


def _is_steady(values: Floats) -> bool:
    return bool(len(values) and 0 < np.ptp(values) < values.max() / 2)


def _moves(table: Table, current: Column, voltage: Column) -> bool:
    d_amps, d_volts = np.diff(table.values(current)), np.diff(table.values(voltage))
    if len(d_amps) != len(d_volts) or not d_amps.any() or rises(table.values(current)):
        return False
    return bool((d_amps @ d_volts) ** 2 > 0.5 * (d_amps @ d_amps) * (d_volts @ d_volts))


class Adviser:
    """`attempt` opens the first rows with some options, and outlines the run that they give."""

    def __init__(self, table: Table, attempt: Callable[[LogOptions], str]) -> None:
        self._table, self._attempt, self._trials = table, attempt, 0
        self._obstacle = ""  # what stopped the first answer

    def advise(self, question: Question, options: LogOptions) -> Ambiguity:
        found = dict(islice(self._answers(question, options), _MAX_SUGGESTIONS))
        lines = [f"{question}{'. These options give a plausible run:' if found else '.'}"]
        lines += [f"  {words}\n      {outline}" for words, outline in found.items()]
        lines += [self._obstacle] * bool(self._obstacle and not found)
        named = [column for column in self._table.columns if column.kind]
        is_named = {"s", "V"} <= {column.kind for column in named}
        if not (found and named):
            listed = self._table.listed(named if is_named else self._table.columns)
            lines.append(f"For --map ROLE=COLUMN:UNIT, the columns begin with: {listed}.")
        return Ambiguity("\n".join(lines), question, found)

    def _answers(
        self, question: Question, options: LogOptions, first: bool = True
    ) -> Iterator[tuple[str, str]]:
        """An answer may lead to another question, whose answers may only add to it."""
        for answer in chain(*question.answers):
            answered = _with(options, answer)
            if self._trials < _MAX_TRIALS and answered != options and (first or _adds_to(options, answer)):
                self._trials += 1
                try:
                    yield _words(answered), self._attempt(answered)
                except Question as following:
                    yield from self._answers(following, answered, first=False)
                    if first and not self._obstacle and str(following) != str(question):
                        self._obstacle = f"{_words(answered)} is not enough: {following}."
                except InputError:
                    continue


def _slot(role: str) -> str:
    """Roles that take each other's place have the same slot."""
    return "cells" if role.startswith(("cell", "pack", "voltage")) else role.partition("_")[0]


def _adds_to(options: LogOptions, answer: Answer) -> bool:
    given = {_slot(role): value for role, value in options.columns.items()}
    return all(
        not getattr(options, role, None) and value.startswith(given.get(_slot(role), ""))
        for role, value in answer.items()
    )


def _with(options: LogOptions, answer: Answer) -> LogOptions:
    mapped = {role: value for role, value in answer.items() if role not in _OPTIONS}
    slots = {_slot(role) for role, value in mapped.items() if (role, value) != ("pack", "none")}
    kept = {role: value for role, value in options.columns.items() if _slot(role) not in slots}
    others: dict[str, Any] = {name: answer[name] for name in _OPTIONS if name in answer}
    return replace(options, columns=kept | mapped, **others)


def _words(options: LogOptions) -> str:
    words = [word for role, value in options.columns.items() for word in ("--map", f"{role}={value}")]
    for name in (*_OPTIONS, "sheet"):
        if value := getattr(options, name):
            words += [f"--{name.replace('_', '-')}", value]
    return shlex.join(words)
