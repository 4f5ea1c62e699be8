"""Which columns to read: those that --map names, and for the other roles the best-named."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from .._base.errors import InputError, did_you_mean
from .._parts.signals import CASCADE_PINS
from .advice import anywhere
from .headerless import guess_columns
from .headings import CHARGE, DISCHARGE, EXACT, GATES, KINDS, LAST_RESORT, WEAK, Column, classify
from .options import LogOptions, Question
from .record_kinds import check_one_kind, tags
from .table import Table, texts
from .values import Unit, is_missing, is_value, parse_unit, unit_in

ROLES = ("time", "cells", "pack", "current", "temp", "vin", "vm", "state", *GATES)
DATE_ORDERS = ("dmy", "mdy")
_DEAD_V = 2
_BATTERY = {"cell", "voltage", "pack"}
# Mapping one of a group also settles the others.
_GROUPS = ({*_BATTERY, "channel"}, {"current", "vin", "channel"})


@dataclass
class Choice:
    times: list[Column]  # best first; empty if rows come at a fixed period
    readings: list[Column]  # some may yet prove unused
    settled: set[str]  # the roles that --map has spoken for
    date_order: str
    is_trace: bool


def choose(table: Table, options: LogOptions) -> Choice:
    mapped, settled, date_order = _mapped(table, options.columns)
    if not any(column.role for column in table.columns) and not table.header:
        guess_columns(table)
    table.mapped_roles = taken = {column.index: column.role for column in mapped}
    columns = mapped + [c for c in table.columns if c.role and c.role not in settled and c.index not in taken]
    sample = table.sample[:200]

    def having(*roles: str) -> list[Column]:
        return [column for column in columns if column.role in roles and column.rank < WEAK]

    def readable(column: Column) -> bool:
        cells = texts(sample, column.index)
        if column.role == "state" and not column.mapped:
            return not any(map(is_value, cells))
        worded = column.mapped or column.role in (*CASCADE_PINS, *GATES)
        return worded or any(map(is_value, cells)) or all(map(is_missing, cells))

    times = sorted(having("time"), key=lambda column: column.rank)
    if not times and not table.row_period:
        try:
            check_one_kind(table, tags(table, table.columns[-1:]), table.sample, None)
        except Question as mixed:
            raise Question(str(mixed)) from None  # with no names, any kind could pass for a battery
        cause = "no column is named as a time" if table.header else "it has no header"
        hint = "if its rows have no time, only you know their period: put it in --map time=row:PERIOD"
        raise Question(f"{cause} ({hint})", anywhere(table, "time"))
    is_trace = _is_trace(times, having(*KINDS))
    if is_trace:
        times = [column for column in times if _bare(column) == "time_s"]
    else:
        columns = list(filter(readable, columns))
    cells = _cells(table, having("cell"), is_trace)
    readings = cells + having("temp", "channel", *CASCADE_PINS)
    if not is_trace:
        readings += _current(table, having("current")) + having("state")[:3]
        readings += _best(table, having("voltage", "pack"), "cells", "pack", needed=len(cells) < 2)
    for role in ("vin", "vm", *GATES * options.gates):
        readings += _best(table, having(role), role)
    if (gates := having(*GATES)) and not options.gates:
        table.notices.append(
            f"The recorded gates ({labels(gates)}) were not read; "
            "`cellwarden check` says whether they behaved as the part may."
        )

    if is_trace:
        used = {column.index for column in (*times, *readings, *gates)}
        if unused := [column for column in table.columns if column.name and column.index not in used]:
            table.notices.append(f"Not a pin, so not read: {labels(unused)}.")
    else:
        _check_nothing_is_missed(table, [*times, *readings], settled)
    return Choice(times[:1] if is_trace else times, readings, settled, date_order, is_trace)


def _check_nothing_is_missed(table: Table, used: list[Column], settled: set[str]) -> None:
    """A run with no voltage or no current says little, so any column that could be one is asked about."""
    roles, indexes = {column.role for column in used}, {column.index for column in used}
    lacks = not roles & {*_BATTERY, "channel", "vin", "vm"} and "cell" not in settled
    # Advice must not pass over a voltage whose heading is unknown and whose values are dead.
    others = (table.values(c) for c in table.unnamed if table.is_trial and c.index not in indexes)
    in_doubt = any(len(values) and abs(values).max() < _DEAD_V for values in others)
    if lacks and (in_doubt or "current" not in roles or any(anywhere(table, "cells", "pack"))):
        cause = "no column is plainly the battery's voltage (--map cells=none tests no voltage limit)"
        raise Question(cause, anywhere(table, "cells", "pack"))
    unmapped = (column for column in table.columns if column.index not in table.mapped_roles)
    weak = [column for column in unmapped if column.role == "current" and table.values(column).any()]
    if weak and not roles & {"current", "channel", "vin"} and "current" not in settled:
        cause = f"{labels(weak)} may not be the battery's current (--map current=none does without)"
        raise Question(cause, anywhere(table, "current"))


def labels(columns: list[Column]) -> str:
    more = f" and {len(columns) - 6} more" if len(columns) > 6 else ""
    return ", ".join(repr(column.label) for column in columns[:6]) + more


def _bare(column: Column) -> str:
    return re.sub(r"[ -]", "_", column.name.lower()).replace("cell_", "cell")


def _is_trace(times: list[Column], columns: list[Column]) -> bool:
    names = {_bare(column) for column in columns if not column.mapped}
    logged = any(c.role == "current" and (c.mapped or "vin_v" not in names) for c in columns)
    return any(_bare(column) == "time_s" for column in times) and "cell1_v" in names and not logged


def _cells(table: Table, columns: list[Column], is_trace: bool) -> list[Column]:
    """The best set of numbered voltages that share a name."""
    if not columns or columns[0].mapped:
        return sorted(columns, key=lambda column: column.number or 0)
    groups: dict[object, list[Column]] = {}
    for column in columns:
        groups.setdefault((column.rank, column.words), []).append(column)
    cells = min(groups.values(), key=lambda group: (group[0].rank, -len(group)))
    cells.sort(key=lambda column: column.number or 0)
    numbers = [column.number for column in cells]
    if len(set(numbers)) < len(cells) or (is_trace and numbers != list(range(1, len(cells) + 1))):
        cause = f"its cells are numbered {', '.join(map(str, numbers[:20]))}, with a gap or repeat"
        raise Question(cause, anywhere(table, "cells", "pack"))
    return cells


def _current(table: Table, columns: list[Column]) -> list[Column]:
    """One column, or a discharge current and then a charge current."""
    pair = [[c for c in columns if set(c.words) & side] for side in (DISCHARGE, CHARGE)]
    if len(columns) == 2 and [len(side) for side in pair] == [1, 1]:
        return pair[0] + pair[1]
    return _best(table, columns, "current")


def _best(table: Table, columns: list[Column], *roles: str, needed: bool = True) -> list[Column]:
    """The best-named column. The same name in another unit is no rival."""
    if not columns:
        return []
    best, *others = sorted(columns, key=lambda column: (column.rank, column.role == "pack"))
    rivals = [
        c
        for c in others
        if (c.rank, c.role) == (best.rank, best.role)
        and not (c.words == best.words and c.number == best.number and c.unit != best.unit)
    ]
    if rivals and needed:
        answers = [{role: table.key(column)} for column in (best, *rivals) for role in roles]
        raise Question(f"{labels([best, *rivals])} could each be the {roles[0]}", answers)
    return [] if rivals or best.rank == LAST_RESORT else [best]


def _mapped(table: Table, mapping: Mapping[str, str]) -> tuple[list[Column], set[str], str]:
    """The columns that the user named, the roles which that settles, and the order of a date."""
    columns: list[Column] = []
    settled: set[str] = set()
    date_order = ""
    for key, text in mapping.items():
        role, implied = _role(key)
        text, suffix = str(text).strip(), ""
        if text.lower() == "none":
            settled |= {"cell": _BATTERY, "pack": {"pack", "voltage"}}.get(role, {role})
            continue
        settled = settled.union({role}, *(group for group in _GROUPS if role in group))
        if ":" in text and not table.named(text):
            text, _, suffix = text.rpartition(":")
        if role == "time" and suffix.lower() in DATE_ORDERS:
            date_order, suffix = suffix.lower(), ""
        unit = _unit(key, role, suffix) if suffix else None
        if role == "time" and text.lower() == "row" and unit and not table.named(text):
            table.row_period = unit
            continue
        found = table.find(text)
        if len(found) > 1 and role not in ("cell", "temp"):
            raise InputError(f"--map {key} takes one column, not {len(found)}")
        for column in found:
            stated = column.unit or unit_in(texts(table.sample[:50], column.index))
            # A scope labels every channel in volts, even a current probe's.
            own = stated if stated and stated.kind == KINDS.get(role) else implied.unit
            number = implied.number or len(columns) + 1
            column = replace(column, role=role, unit=unit or own, rank=EXACT, number=number)
            columns.append(replace(column, mapped=True, insisted=bool(unit)))
    return columns, settled, date_order


def _role(key: str) -> tuple[str, Column]:
    """A role, or a pin trace's name for one, such as cell2_v."""
    plain = {role: role for role in (*ROLES, *CASCADE_PINS, "voltage")} | {"cells": "cell", "cell": "cell"}
    if key.lower() in plain:
        return plain[key.lower()], Column(0, key)
    implied = classify(0, key)
    if implied.role not in KINDS or implied.role == "channel":
        raise InputError(f"--map has no role {key[:40]!r}; {did_you_mean(key, ROLES)}")
    return implied.role, implied


def _unit(key: str, role: str, text: str) -> Unit:
    share = re.fullmatch(r"(.+)/([1-9]\d{0,2})", text)
    unit = parse_unit(share[1] if share else text)
    if not unit or unit.kind != KINDS.get(role):
        examples = {
            "s": "s, ms, us, ns, min, h, dmy or mdy",
            "V": "V or mV",
            "A": "A, mA or 10mA",
            "°C": "C, K or F",
        }
        advice = examples.get(KINDS.get(role, ""), "no unit")
        raise InputError(f"--map {key}: {text[:40]!r} is not a unit for it; write {advice}")
    return replace(unit, text=text, scale=unit.scale / int(share[2])) if share else unit
