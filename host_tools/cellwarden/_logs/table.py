"""Where the table is in a file: its header, its units, and which rows are its records."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._base.errors import InputError
from .headings import LAST_RESORT, Column, classify
from .text_source import FirstRows, Source
from .values import Floats, Unit, is_value, numbers, parse_unit, unit_in

Row = list[str]
_PLAIN_NAME = re.compile(r"[A-Za-z]\w*", re.ASCII)


@dataclass
class Table:
    source: Source
    columns: list[Column]
    first_line: int
    header: list[Row]  # its names, and perhaps its units
    format: str = "table"
    is_record: Callable[[Row], bool] | None = None  # where several kinds of row are interleaved
    row_period: Unit | None = None  # where time is only implied
    discharge_sign: str | None = None  # where the format defines it
    notices: list[str] = field(default_factory=list)
    mapped_roles: dict[int, str] = field(default_factory=dict)  # what --map gave the column at each index

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows of data."""
        rows = filter(self.is_record, self.source.head[self.first_line - 1 :])
        return [row for row in rows if row not in self.header and any(map(is_value, row))]

    @property
    def is_trial(self) -> bool:
        """Whether options are being tried, to be suggested."""
        return isinstance(self.source, FirstRows)

    @property
    def unnamed(self) -> list[Column]:
        """The columns whose headings say neither what they are nor what they are not."""
        return [column for column in self.columns if not column.role and (column.words or not column.name)]

    def values(self, column: Column) -> Floats:
        """The numbers that a column has in those rows."""
        found = numbers(texts(self.sample, column.index), "", column.unit)
        return found[np.abs(found) < 1e20]

    def is_same_header(self, row: Row, used: list[Column]) -> bool:
        """Whether a later header says the same of these columns, however it is spelled."""
        first, later = (
            [replace(classify(c.index, *texts(rows, c.index)), name="") for c in used]
            for rows in (self.header[:1] or [[]], [row])
        )
        return first == later

    def find(self, text: str) -> list[Column]:
        """The columns that an option gives, by name or by number."""
        if named := self.named(text):
            if len(named) > 1:
                raise InputError(f"{len(named)} columns are named {text!r}; give a number: {self.listed()}")
            return named
        if "," in text:
            return [column for piece in text.split(",") for column in self.find(piece)]
        if match := re.fullmatch(r"\s*#?(\d{1,4})(?:(?:-|\.\.)(\d{1,4}))?\s*", text):
            first, last = int(match[1]), int(match[2] or match[1])
            if 1 <= first <= last <= len(self.columns):
                return self.columns[first - 1 : last]
        raise InputError(f"it has no column {text[:60]!r}; give a name or a number from 1: {self.listed()}")

    def named(self, name: str) -> list[Column]:
        name = " ".join(name.split())
        exact = [column for column in self.columns if name and column.name == name]
        return exact or [column for column in self.columns if name and column.name.lower() == name.lower()]

    def key(self, *columns: Column) -> str:
        """How an option can give these columns."""
        return ",".join(
            c.name if _PLAIN_NAME.fullmatch(c.name) and len(self.named(c.name)) == 1 else str(c.index + 1)
            for c in columns
        )

    def listed(self, columns: list[Column] | None = None) -> str:
        def shown(column: Column) -> str:
            values, first = self.values(column), texts(self.sample[:1], column.index)[0].strip()[:24]
            span = f"{values.min():.6g} to {values.max():.6g}" if len(values) else repr(first)
            return f"{column.index + 1} {f'{column.name!r} ' if column.name else ''}({span})"

        columns = columns or self.columns
        return ", ".join(map(shown, columns[:30])) + ", ..." * (len(columns) > 30)


def texts(rows: list[Row], index: int) -> list[str]:
    try:
        return [row[index] for row in rows]
    except IndexError:
        return [row[index] if index < len(row) else "" for row in rows]


def filled_width(row: Row) -> int:
    return next((n for n in range(len(row), 0, -1) if row[n - 1].strip()), 0)


def _indent(row: Row) -> int:
    return next((n for n, text in enumerate(row) if text.strip()), len(row))


def _is_names(row: Row) -> bool:
    # Channels and cells may be named by their numbers alone, which then count up.
    named = [text.strip() for text in row if text.strip()]
    counted = [int(text) for text in named if re.fullmatch(r"[0-9][0-9]?", text)]
    if len(named) < 2 or is_value(named[0]) or any(b - a not in (1, 2, 3) for a, b in pairwise(counted)):
        return False
    return all(re.fullmatch(r"[0-9][0-9]?", text) or not is_value(text) for text in named)


def _is_units(row: Row) -> bool:
    named = [text for text in row if text.strip(" []()-")]
    units = sum(bool(parse_unit(text)) for text in named)
    bracketed = all(text.strip()[0] in "[(" for text in named)
    return bool(units) and not any(map(is_value, named)) and (bracketed or units >= len(named) / 3)


def _header_at(head: list[Row], at: int) -> tuple[list[Row], int]:
    """A header's rows, and how many lines it and those above it take up."""
    below = next((n for n in range(at + 1, len(head)) if filled_width(head[n])), at)
    return (
        ([head[at], head[below]], below + 1)
        if below > at and _is_units(head[below])
        else ([head[at]], at + 1)
    )


def _columns(header: list[Row]) -> list[Column]:
    names = [header[0][0].lstrip("#~% "), *header[0][1:]]
    return [classify(n, name, *texts(header[1:], n)) for n, name in enumerate(names)]


def signals_named(header: list[Row]) -> int:
    """How many of voltage and current a header names beside a time."""
    columns = _columns(header) if _is_names(header[0]) else []
    kinds = {column.kind for column in columns if column.kind == "s" or column.rank < LAST_RESORT}
    return len(kinds & {"V", "A"}) * ("s" in kinds)


def find_header(head: list[Row]) -> int | None:
    """The row that names a time and the most kinds of reading."""
    best, best_score, end, run = None, 0, 0, 0
    for at, row in enumerate(head):
        if at < end or not _is_names(row):
            run += sum(map(is_value, row[:8])) > 1
            if run > 100 and best_score > 3:
                break
            continue
        header, after = _header_at(head, at)
        if score := signals_named(header):
            score += 2 * any(sum(map(is_value, each)) > 1 for each in head[after : after + 20])
            # Of two that are as good, the later wins only if no data lies between them.
            if score > best_score or (score == best_score and not run):
                best, best_score, run = at, score, 0
            end = after
    return best


def _first_data(head: list[Row]) -> int:
    """The first row with as many values as is usual, for a table whose names say nothing."""
    counts = [sum(map(is_value, row)) for row in head[:400]]
    usual = Counter(count for count in counts if count).most_common(1)
    if not usual:
        raise InputError("it has no rows of numbers; give a CSV, text or .xlsx table with a time column")
    return next(
        n
        for n, count in enumerate(counts)
        if (count > usual[0][0] * 0.6 and not _is_names(head[n])) or count == usual[0][0]
    )


def find_table(source: Source, rows: str | None) -> Table:
    head = source.head
    at = find_header(head)
    if at is None:
        first = _first_data(head)
        width = max(map(filled_width, head[first : first + 20]))
        above = [n for n in range(first) if filled_width(head[n])][-2:]
        if len(above) == 2 and _is_units(head[above[1]]) and _is_names(head[above[0]]):
            above.pop()
        if not above or not _is_names(head[above[-1]]) or filled_width(head[above[-1]]) < width - 1:
            return table_at(source, [], 1 if rows else first + 1, rows)
        at = above[-1]

    header, end = _header_at(head, at)
    table = table_at(source, header, end + 1, rows)
    # A capture that began in mid-stream has records above its first header.
    shape = list(map(is_value, table.sample[0]))
    early = [n for n in range(at) if sum(shape) > 1 and list(map(is_value, head[n])) == shape]
    if early and not any(len(row) == len(shape) and _is_names(row) for row in head[: early[-1]]):
        return table_at(source, header, early[0] + 1, rows)
    if early or any(
        signals_named([row]) and sum(map(is_value, below)) > 1 for row, below in pairwise(head[:at])
    ):
        table.notices.append(f"Another table stands above the header on line {at + 1}, and was not played.")
    return table


def table_at(source: Source, header: list[Row], first_line: int, rows: str | None) -> Table:
    body = source.head[first_line - 1 :]
    columns = _columns(header) if header else [Column(n, "") for n in range(max(map(len, body)))]
    table = Table(source, columns, first_line, header)
    if rows is not None:
        name, _, wanted = rows.partition("=")
        index = replace(table).find(name)[0].index  # a copy, since `sample` is about to change
        table.is_record = lambda row: len(row) > index and row[index].strip() == wanted.strip()
    elif header:
        # Neware indents its records under rows that sum up each cycle and step.
        indent = _indent(header[0])
        if indent and sum(_indent(row) == indent for row in body) > len(body) / 4:
            table.is_record = lambda row: not "".join(row[:indent]).strip()
    elif framed := Counter((row[0], len(row)) for row in body if row and row[0].startswith("$")):
        # Model loggers begin each kind of row, and each channel's, with its own $ mark.
        usual = max(framed, key=lambda frame: framed[frame] * frame[1])
        table.is_record = lambda row: bool(row) and (row[0], len(row)) == usual
        if others := [
            mark
            for mark, width in framed
            if width == usual[1] and framed[mark, width] > 1 and mark != usual[0]
        ]:
            table.notices.append(
                f"Only the {usual[0]} rows were read; for others, use --rows '1={others[0]}'."
            )
    sample = table.sample[:50]
    if not sample:
        raise InputError(
            f"no row of data fits --rows {rows!r}; write it as COLUMN=TEXT"
            if rows is not None
            else f"it has a header on line {first_line - 1} but no rows of data; export it again"
        )
    width = len(columns) if header else max(map(filled_width, sample))
    table.columns = [_with_unit(column, columns, sample) for column in columns[:width]]
    return table


def _with_unit(column: Column, columns: list[Column], sample: list[Row]) -> Column:
    """Units can also stand beside each number, or as Maccor has them, in the next column."""
    if [each.name.lower() for each in columns[column.index + 1 : column.index + 2]] == ["units"]:
        return classify(column.index, column.name, texts(sample, column.index + 1)[0])
    if column.role and not column.unit:
        return replace(column, unit=unit_in(texts(sample, column.index)))
    return column
