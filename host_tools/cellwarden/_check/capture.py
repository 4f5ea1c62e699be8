"""A recording of a protector's inputs and gates, and how far it can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cellwarden_fw.logic import rules

from .._base.errors import InputError, did_you_mean
from .._base.units import parse_quantity
from .._logs import Log
from .._parts import Config
from .._parts.signals import OTHER_INPUTS
from .gate_levels import ON, UNSURE, States, gate_states, is_logic

GATES = {"CO": rules.CO, "DO": rules.DO}

Levels = NDArray[np.int32]

_ACCURACY_UNITS = {"cells": ("V", 10**6), "vin": ("V", 10**6), "vm": ("V", 10**6), "temp": ("°C", 1000)}
_ROLE_SIGNALS = {"pack": "cells", "current": "vin"}


@dataclass
class Capture:
    """Levels are in µV and m°C. An input that was not recorded is at rest in them."""

    t_us: NDArray[np.int64]
    cells: Levels  # a row for each cell
    others: dict[str, Levels]  # by OTHER_INPUTS
    gates: dict[str, States]  # those recorded
    known: set[str]  # "cells" and those of OTHER_INPUTS that were recorded, or that a pin trace implies
    period_us: int | None = 0  # a change came at most this long before its row; None: since the row before
    each_cell: bool = True  # false if one cell or the pack stands for them all
    implied: set[str] = field(default_factory=set)  # those of `known` that a pin trace leaves out
    error: dict[str, int] = field(default_factory=dict)  # the most that a recorded level is out by

    def level(self, signal: str, row: int) -> int:
        """By the names that the rule tables use."""
        if signal in self.others:
            return int(self.others[signal][row])
        cells = self.cells[:, row]
        extremes = {"cell_max": cells.max(), "cell_min": cells.min()}
        return int(extremes[signal] if signal in extremes else cells[int(signal.removeprefix("cell")) - 1])

    def error_of(self, signal: str) -> int:
        return self.error.get(recorded_as(signal), 0)

    def gaps_us(self) -> NDArray[np.int64]:
        """For each row, how long before it a change that it shows may have come."""
        gaps_us = np.diff(self.t_us, prepend=self.t_us[0])
        return gaps_us if self.period_us is None else np.minimum(gaps_us, self.period_us)


def recorded_as(signal: str) -> str:
    return "cells" if signal.startswith("cell") else signal


def read_capture(
    log: Log, config: Config, period_us: int | None, errors: dict[str, int], filtered: bool = True
) -> Capture:
    roles = log.roles
    names = [gate for gate in GATES if gate.lower() in roles]
    if not names:
        raise InputError(
            "it has no gate to judge; name the columns co and do, "
            "or say which they are, as in --map co=3 --map do=4"
        )
    times, cells, others = [], [], []
    for block in log.blocks(config, filtered):
        times.append(block.t_us)
        cells.append(block.recorded.cells.astype(np.int32))
        others.append(np.array([block.recorded.signals[name] for name in OTHER_INPUTS], dtype=np.int32))
    known = {_ROLE_SIGNALS.get(role, role) for role in roles}
    columns = sum(column["role"] == "cells" for column in log.summary()["columns"])
    capture = Capture(
        np.concatenate(times),
        np.concatenate(cells, axis=1),
        dict(zip(OTHER_INPUTS, np.concatenate(others, axis=1), strict=True)),
        {},
        {"cells", *OTHER_INPUTS} if log.is_trace else known & {"cells", *OTHER_INPUTS},
        0 if period_us is None and log.is_trace else period_us,
        each_cell=log.is_trace or "cells" not in known or config.part.cells in (1, columns),
        implied=set(OTHER_INPUTS) - known if log.is_trace else set(),
        error=errors,
    )
    if config.thermistor is None and "ntc" in config.components:
        capture.others["temp"][:] = 25_000  # as the chip reads the resistor that stands in for it
    blocks = [{name: each.astype(np.float32) for name, each in block.items()} for block in log.gate_levels()]
    volts = {gate: np.concatenate([block[gate.lower()] for block in blocks]) for gate in names}
    capture.gates = _read_gates(capture, volts, has_vm="vm" in roles, has_cells="cells" in known)
    for gate, states in capture.gates.items():
        # A stray value among 0s and 1s would turn every 1 into a voltage too low to be on.
        stray = not is_logic(volts[gate]) and 2 * (volts[gate] == 1).sum() > np.count_nonzero(volts[gate])
        if stray or (ON not in states and (states == UNSURE).mean() > 0.5):
            raise InputError(
                f"{gate} is seldom clearly on or off (it runs from {volts[gate].min():.3g} to "
                f"{volts[gate].max():.3g}); give it as 0 and 1, or in volts at the pin, "
                f"with any other unit as in --map {gate.lower()}=COLUMN:mV"
            )
    return capture


def _read_gates(
    capture: Capture, volts: dict[str, NDArray[np.float32]], *, has_vm: bool, has_cells: bool
) -> dict[str, States]:
    zeros = np.zeros(len(capture.t_us), dtype=np.float32)
    supply_v = (capture.cells.sum(axis=0) / 1e6).astype(np.float32) if has_cells else None
    off_v = {"CO": (capture.others["vm"] / 1e6).astype(np.float32) if has_vm else zeros, "DO": zeros}
    gates = {gate: gate_states(capture.t_us, volts[gate], off_v[gate], supply_v) for gate in volts}
    if len(gates) == 2 and not has_vm and not is_logic(volts["CO"]):
        # Once DO is off, a load lifts VM, and with it a CO that is off.
        gates["CO"][(gates["CO"] == ON) & (gates["DO"] != ON)] = UNSURE
    return gates


def read_period_us(period: str | float | None) -> int | None:
    if period is None:
        return None
    period_s = parse_quantity(period, "s", "--period")
    if not 0 <= period_s <= 10**6:
        raise InputError(f"--period is {period}; give the time between samples, or 0 if the rows are exact")
    return round(period_s * 10**6)


def read_errors(accuracy: Mapping[str, str | float]) -> dict[str, int]:
    errors = {}
    for name, text in accuracy.items():
        if name not in _ACCURACY_UNITS:
            raise InputError(f"--accuracy has no input {name[:40]!r}; {did_you_mean(name, _ACCURACY_UNITS)}")
        unit, steps = _ACCURACY_UNITS[name]
        error = parse_quantity(text, unit, f"--accuracy {name}")
        if not 0 <= error <= (1 if unit == "V" else 20):
            raise InputError(
                f"--accuracy {name} is {error} {unit}; give the most that a reading is out by, "
                "as in cells=5mV or temp=1C"
            )
        errors[name] = round(error * steps)
    return errors
