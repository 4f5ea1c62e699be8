"""A chip's pins over many rows at once, from a file or from a run."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cellwarden_fw.logic import rules

from .._parts import Config
from .._parts.signals import CASCADE_PINS, GATE_BITS, OTHER_INPUTS, Inputs, Test

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

BODY_DIODE_UV = 700_000
CHARGER_HEADROOM_UV = 1_000_000  # how far a blocked charger's voltage rises above the pack's
_BLOCK_ROWS = 20_000


class Pins:
    """A block of rows as the chip sees it, in µV and m°C."""

    def __init__(self, cells: Ints, vin: Ints, vm: Ints, temp: Ints, permits: Ints) -> None:
        self.cells = cells
        self.table = np.vstack((cells, vin, vm, temp, permits))

    @classmethod
    def of(cls, table: Ints) -> "Pins":
        """From rows in the order of `Inputs`."""
        cells = len(table) - len(OTHER_INPUTS)
        return cls(table[:cells], table[cells], table[cells + 1], table[cells + 2], table[cells + 3 :])

    @cached_property
    def signals(self) -> dict[str, Ints]:
        """By the names that the rule tables use."""
        names = [*(f"cell{n + 1}" for n in range(len(self.cells))), *OTHER_INPUTS]
        extremes = {"cell_max": self.cells.max(axis=0), "cell_min": self.cells.min(axis=0)}
        return dict(zip(names, self.table, strict=True)) | extremes

    def inputs(self, row: int) -> Inputs:
        *cells, vin, vm, temp, coin, doin, cdct = self.table[:, row].tolist()
        return Inputs(tuple(cells), vin, vm, temp, bool(coin), bool(doin), bool(cdct))


@dataclass
class Block:
    t_us: Ints
    recorded: Pins  # with both gates on
    attached: Ints | None  # 1 for a load, -1 for a charger, 0 for neither; None if VM is not derived

    def pins(self, outputs: int) -> Pins:
        """The recorded current stands for what is attached; the gates decide whether it flows."""
        if self.attached is None or outputs & GATE_BITS == GATE_BITS:
            return self.recorded
        signals = self.recorded.signals
        pack, load, charger = self.recorded.cells.sum(axis=0), self.attached > 0, self.attached < 0
        flows = (load & bool(outputs & rules.DO)) | (charger & bool(outputs & rules.CO))
        vin = np.where(flows, signals["vin"], 0)
        vm = np.select(
            (flows, load, charger),
            (vin + self.attached * BODY_DIODE_UV, pack, -CHARGER_HEADROOM_UV),
            pack if outputs & rules.VM_PULL_UP else 0,
        )
        return Pins(self.recorded.cells, vin, vm, signals["temp"], self.recorded.table[-len(CASCADE_PINS) :])


class Tape:
    """A `Recorder` that keeps what it is told of a pack, to be read back as a file's blocks are."""

    def __init__(self, config: Config, chips: int = 1) -> None:
        self._cells = config.part.cells
        self._width = 1 + chips * self._cells + len(OTHER_INPUTS)
        self._words = array("q")

    def add(self, t_us: int, inputs: Inputs) -> None:
        self._words.extend((t_us, *inputs.cells_uv, *inputs[1:]))

    def blocks(self, chip: int = 0) -> Iterator[Block]:
        """As one chip of a cascade sees them. Only the lowest, chip 0, has the shunt and the thermistor."""
        rows = np.frombuffer(self._words, dtype=np.int64).reshape(-1, self._width)
        for first in range(0, len(rows), _BLOCK_ROWS):
            table = rows[first : first + _BLOCK_ROWS].T
            cells, others = table[1 + chip * self._cells :][: self._cells], table[-len(OTHER_INPUTS) :]
            vin, vm, temp = others[:3]
            if chip:
                vin, temp = np.zeros_like(vin), np.full_like(temp, Inputs(()).temp_mc)
            yield Block(table[0], Pins(cells, vin, vm, temp, others[3:]), None)


def all_hold(tests: list[Test], pins: Pins, config: Config, outputs: int) -> Bools:
    result = np.ones(pins.table.shape[1], dtype=bool)
    for wanted, words in tests:
        if len(words) == 1:
            result &= bool(outputs & rules.FLAGS[words[0]]) == wanted
        else:
            signal, limit = pins.signals[words[0]], rules.level(words, config.values)
            result &= (signal > limit if words[1] == ">" else signal < limit) == wanted
    return result
