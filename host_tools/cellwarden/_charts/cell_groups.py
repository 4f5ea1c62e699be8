"""Which cells share a colour and a key, so that a chart of 24 reads as easily as one of two."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from .marks import CELL_COLOURS
from .recording import Column

_OTHERS = "#b9c2cc"
_PICKED_COLOURS = tuple(colour for colour in CELL_COLOURS if colour != "#8a8a8a")  # too like the others
_LONGEST_LIST = 14


class CellGroup(NamedTuple):
    label: str
    colour: str
    cells: list[int]
    curves: list[Column]  # one for each that differs
    stands_out: bool


def cell_groups(columns: Mapping[str, Column], tripped: Sequence[int] = ()) -> list[CellGroup]:
    """Cells that read alike are one group. If that leaves too many, only those that matter keep a colour."""
    curves = {int(name[4:]): column for name, column in columns.items() if name.startswith("cell")}
    by_curve: dict[bytes, list[int]] = {}
    for cell, curve in curves.items():
        by_curve.setdefault(curve.tobytes(), []).append(cell)
    alike = {cells[0]: cells for cells in by_curve.values()}
    first_of = {cell: first for first, cells in alike.items() for cell in cells}
    why = {first_of[cell]: "" for cell in tripped}

    def group(first: int, colour: str) -> CellGroup:
        label = "every cell" if len(alike) == 1 < len(curves) else _in_words(alike[first])
        return CellGroup(label + why.get(first, ""), colour, alike[first], [curves[first]], first in why)

    if len(curves) <= len(CELL_COLOURS):
        return [group(first, CELL_COLOURS[first - 1]) for first in alike]
    if len(alike) <= len(CELL_COLOURS):
        return list(map(group, alike, CELL_COLOURS))
    why = dict.fromkeys(list(why)[: len(_PICKED_COLOURS) - 2], " (tripped)")
    why.setdefault(max(alike, key=lambda first: curves[first].max()), " (went highest)")
    why.setdefault(min(alike, key=lambda first: curves[first].min()), " (went lowest)")
    others = [cell for cell, first in first_of.items() if first not in why]
    rest = [curves[first] for first in alike if first not in why]
    return [
        *map(group, sorted(why), _PICKED_COLOURS),
        CellGroup(f"the other {len(others)} cells", _OTHERS, others, rest, False),
    ]


def _in_words(cells: list[int]) -> str:
    """Such as "cells 1–8, 10, 12"."""
    runs = [[cell for _, cell in run] for _, run in groupby(enumerate(cells), lambda pair: pair[1] - pair[0])]
    listed = ", ".join(f"{run[0]}–{run[-1]}" if run[2:] else ", ".join(map(str, run)) for run in runs)
    if len(listed) > _LONGEST_LIST:
        return f"cell {cells[0]} and {len(cells) - 1} alike"
    return f"cells {listed}" if cells[1:] else f"cell {listed}"
