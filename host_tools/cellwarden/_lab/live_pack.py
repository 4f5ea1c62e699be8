"""The simulated pack, and the controls that a learner has over it."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from .._pack import CellSpec, Charger, Chemistry, Load, PackSpec, Simulation
from .._pack.cell import chemistry_for
from .._parts import Config
from .._parts.signals import Event
from .._targets import CPythonTarget, Target
from .view import Delay, Fault, Run, View, logic_of, outputs_of

CHARGERS = {"good": "healthy, 3 A", "high": "voltage too high", "strong": "current too high"}
SPEEDS = (1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0, 1e3, 1e4)
TEMPERATURES_C = (-20, 90)
MAX_ROWS = 200_000

_CHARGE_A = 3.0
_HIGH_CELL_V = 4.6
# Stiff enough that a short reaches the short-circuit level of every part.
_CELL_OHM, _WIRING_OHM, _SHORT_OHM = 0.005, 0.003, 0.002
_BALANCE_OHM = 33.0


@dataclass(frozen=True)
class Controls:
    load_a: float = 0.0
    charger: bool = False
    charger_kind: str = "good"
    short: bool = False
    temp_c: float = 25.0
    cut_wire: int = 0  # the cell whose top sense wire is cut, or 0


def chemistry_of(config: Config) -> Chemistry:
    return chemistry_for(config.in_role("v_det1", default=4_250_000))


def trip_current_a(config: Config, *symbols: str) -> float:
    """At the first of these levels that the chip has, or at a usual one."""
    return abs(config.in_role(*symbols, default=100_000)) / 1e6 / config.r_sense_ohm


def most_load_a(config: Config) -> int:
    """The end of the load's slider, which is past every overcurrent level."""
    return math.ceil(1.5 * trip_current_a(config, "v_oc2", "v_oc1", "v_short"))


def capacitors_of(config: Config) -> list[str]:
    return [key for key in config.components if key.startswith("c_")]


def fitted_capacitors(config: Config) -> dict[str, str]:
    return {key: config.settings[key] for key in capacitors_of(config) if key in config.settings}


class Controllable(Run):
    """A run with a pack that the controls act on."""

    controls: Controls

    @property
    @abstractmethod
    def resting_v(self) -> list[float]: ...

    @abstractmethod
    def set_cell(self, cell: int, resting_v: float) -> None: ...

    @abstractmethod
    def set_controls(self, new: Controls) -> None: ...


class LivePack(Controllable):
    """A pack around `target`, by default the logic itself, with half-full cells unless `cells_v` is given."""

    def __init__(self, config: Config, cells_v: Sequence[float] = (), target: Target | None = None) -> None:
        super().__init__(config)
        self.controls = Controls()
        self._chemistry = chemistry = chemistry_of(config)
        charges = [chemistry.charge_at(volts) for volts in cells_v] or [0.5] * config.part.cells
        cells = tuple(CellSpec(charge=charge, resistance_ohm=_CELL_OHM) for charge in charges)
        spec = PackSpec(cells, chemistry, r_wiring_ohm=_WIRING_OHM, r_balance_ohm=_BALANCE_OHM)
        self._target = target or CPythonTarget(config)
        self._pack = Simulation(spec, self._target, self.trace.add)

    @property
    def resting_v(self) -> list[float]:
        return [self._chemistry.voltage(charge)[0] for charge in self._pack.state.charges]

    @property
    def events(self) -> Sequence[Event]:
        return self._target.events

    @property
    def ended(self) -> str:
        return (
            "This run is as long as the lab keeps. Save it, or restart." if len(self.trace) > MAX_ROWS else ""
        )

    @property
    def view(self) -> View:
        state, controls = self._pack.state, self.controls
        return View(
            state.t_us,
            state.inputs,
            state.cells_v,
            outputs_of(self._target),
            *self._logic(),
            state.current_a,
            state.load_a,
            state.charger_a,
            state.charges,
            load_connected=controls.load_a > 0,
            charger_connected=controls.charger,
            shorted=controls.short,
            cut_wire=controls.cut_wire,
        )

    def step(self, limit_us: int) -> int:
        before_us = self._pack.now_us
        self._pack.step(limit_us)
        return self._pack.now_us - before_us

    def set_cell(self, cell: int, resting_v: float) -> None:
        self._pack.set_cell_voltage(cell, resting_v)

    def set_controls(self, new: Controls) -> None:
        old, self.controls, pack = self.controls, new, self._pack
        with pack.together():
            pack.set_load(Load(new.load_a) if new.load_a else None)
            pack.set_charger(self._charger(new.charger_kind) if new.charger else None)
            pack.set_short(_SHORT_OHM if new.short else None)
            if new.temp_c != old.temp_c:
                pack.set_ambient(new.temp_c)
                pack.set_temperature(new.temp_c)
            if old.cut_wire:
                pack.mend_wire(old.cut_wire)
            if new.cut_wire:
                pack.cut_wire(new.cut_wire)

    def _charger(self, kind: str) -> Charger:
        if kind == "good":
            return Charger(_CHARGE_A)
        current_a = _CHARGE_A if kind == "high" else 1.5 * trip_current_a(self.config, "v_ovcc")
        return Charger(current_a, _HIGH_CELL_V * self.config.part.cells)

    def _logic(self) -> tuple[list[Fault], list[Delay] | None]:
        if isinstance(self._target, CPythonTarget):
            return logic_of(self._target)
        # Firmware tells only what turned each gate off.
        latest = {event.signal: event for event in self.events}
        causes = {(event.cause, event.cell or 0) for event in latest.values() if not event.on}
        rules = [rule for rule in self.config.family.rules if rule.name != "balance"]
        return [Fault(rule, cell) for rule in rules for name, cell in causes if name == rule.name], None
