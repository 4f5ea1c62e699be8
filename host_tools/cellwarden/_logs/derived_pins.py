"""What a chip's pins would see of a log."""

from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from .._findings.pins import Block, Pins
from .._parts import Config
from .._parts.named_inputs import healthy_inputs
from .._parts.signals import CASCADE_PINS
from .column_inference import Meaning
from .current_sign import Flow
from .headings import Column
from .samples import ROOM_C, Rows
from .values import Floats, Ints

_COLD_C = 10.0
_FULL_SCALE = 500_000_000


def _steps(values: Floats, per_unit: float) -> Ints:
    return np.clip(np.rint(values * per_unit), -_FULL_SCALE, _FULL_SCALE).astype(np.int64)


class _LowPass:
    """A resistor and capacitor, settled at the first row. Each row gets the level that it ends at."""

    def __init__(self, tau_us: int) -> None:
        self._tau_us = tau_us
        self._level: Floats | None = None

    def __call__(self, values: Floats, held_us: Floats) -> Floats:
        kept = np.exp(-held_us / self._tau_us)
        levels: Floats = values * (1 - kept)
        # Each round doubles the number of earlier rows that a level has taken in.
        for shift in (2**n for n in range(len(kept).bit_length())):
            levels[..., shift:] += kept[shift:] * levels[..., :-shift]
            kept[shift:] = kept[shift:] * kept[:-shift]
        levels += kept * (values[..., :1] if self._level is None else self._level)
        self._level = levels[..., -1:]
        return levels


class Wiring:
    """Turns a log's columns into pins. The shunt and the filters come from the part that is played."""

    def __init__(self, meaning: Meaning, flow: Flow) -> None:
        self._meaning, self._flow, self._taken = meaning, flow, meaning.taken
        self.derives_vm = not meaning.is_trace and "vm" not in self._taken
        self.resting_uv = healthy_inputs(meaning.config).cells_uv[0]

    def filters_us(self, config: Config) -> dict[str, int]:
        """The part's input filters that the log is fast enough to show."""
        roles = {"cells": {"cells", "pack"}, "vin": {"current", "vin"}}
        step_us = 0 if self._meaning.is_trace else self._meaning.samples.step_us(0.1)
        return {
            pin: us
            for pin, us in config.filters_us.items()
            if 0 < step_us < us and roles[pin] & set(self._taken)
        }

    def blocks(self, config: Config, unsensed: bool = False, filtered: bool = True) -> Iterator[Block]:
        """With `unsensed`, the temperature is the log's even if the chip has no thermistor."""
        count, samples = config.part.cells, self._meaning.samples
        if count != self._meaning.config.part.cells:
            raise ValueError(f"the log was opened for {self._meaning.config.part.cells} cells, not {count}")
        filters = {pin: _LowPass(tau_us) for pin, tau_us in self.filters_us(config).items() if filtered}
        end: Rows = np.array([samples.end_us + samples.step_us()]), {}
        for (t_us, block), (next_us, _) in pairwise(chain(samples.blocks(), [end])):
            zeros, held_us = np.zeros(len(t_us)), np.diff(t_us, append=next_us[0])
            volts, flow = self._meaning.cell_volts(block), self._flow.of(t_us, block)
            if volts is None:
                volts = zeros + self.resting_uv / 1e6
            elif "cells" in filters:
                volts = filters["cells"](volts, held_us)
            if "vin" in filters:
                flow = filters["vin"](flow, held_us)
            vin = _steps(flow, 1e6 * (config.r_sense_ohm if "current" in self._taken else 1))
            vm = vin if self.derives_vm else _steps(self._one("vm", block, zeros), 1e6)
            permits = np.array([self._one(pin, block, zeros + 1) != 0 for pin in CASCADE_PINS], np.int64)
            temp = _steps(
                self._temp_c(block, zeros) if config.thermistor or unsensed else zeros + ROOM_C, 1e3
            )
            pins = Pins(np.broadcast_to(_steps(volts, 1e6), (count, len(t_us))), vin, vm, temp, permits)
            attached = (np.sign(flow) * (np.abs(flow) > self._flow.idle)).astype(np.int64)
            yield Block(t_us.astype(np.int64), pins, attached if self.derives_vm else None)

    def _one(self, role: str, block: dict[Column, Floats], default: Floats) -> Floats:
        return self._taken[role][0].of(block) if role in self._taken else default

    def _temp_c(self, block: dict[Column, Floats], zeros: Floats) -> Floats:
        sensors = np.array([reading.of(block) for reading in self._taken.get("temp", [])] or [zeros + ROOM_C])
        hottest, coldest = sensors.max(axis=0), sensors.min(axis=0)
        is_cold = (coldest < _COLD_C) & (ROOM_C - coldest > hottest - ROOM_C)
        return np.asarray(np.where(is_cold, coldest, hottest))
