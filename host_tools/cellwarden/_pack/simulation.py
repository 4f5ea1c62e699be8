"""The closed loop: cells and circuit set the chip's pins, and the chip's outputs set the circuit."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import exp
from typing import Literal, NamedTuple

from cellwarden_fw.logic.rules import BAL2, level, parse

from .._base.errors import InputError
from .._parts.signals import Event, Inputs
from .._targets import CPythonTarget, Recorder, Target
from .cell import Cell, CellState
from .chips import Chips
from .circuit import BROWNOUT_V, Circuit, Demand, Flow, Switches
from .spec import Charger, Load, PackSpec

# The most that one step may change. A threshold inside a step is then searched for.
_STEP_V = 0.008
_STEP_C = 0.25
_STEP_SHARE_OF_CURRENT = 0.25
_STEP_SHARE_OF_CHARGER = 0.05  # finer, because at constant voltage an error feeds back
_STEP_A = 0.002

_BALANCE_HYSTERESIS_V = 0.002
_FLOWING_A = 1e-4  # more than the VM network can leak

Conduction = Literal["channel", "diode", "blocked"]


@dataclass(frozen=True)
class PackState:
    """The pack at one instant. Tuples run from cell 1, and current is positive on discharge."""

    t_us: int
    cells_v: tuple[float, ...]
    charges: tuple[float, ...]  # 0 is empty and 1 is full
    cell_temps_c: tuple[float, ...]
    bleeds_a: tuple[float, ...]
    current_a: float
    load_a: float  # into the load and any short
    charger_a: float
    terminal_v: float
    vin_v: float
    vm_v: float
    temp_c: float  # at the thermistor
    charge_fet: Conduction  # "diode": the gate is off and the body diode carries the current
    discharge_fet: Conduction
    inputs: Inputs  # as last applied to the target


class Probe(NamedTuple):
    """Watches a whole pack: the lowest chip's pins, but with every chip's cells, and the current as VIN.

    VIN is the current times r_sense even for a part that has no such pin.
    """

    record: Recorder
    also_at_us: range = range(0)  # between the solver's steps, which these do not change


class _Point(NamedTuple):
    """The state that is integrated, and all that follows from it."""

    cells: list[CellState]
    inrush_left: float
    bleeds_a: list[float]
    cells_v: list[float]
    flow: Flow
    pins: tuple[Inputs, ...]
    margins: list[float]


class Simulation:
    """A pack around `target`, which it powers up with nothing plugged in. A change takes effect at once."""

    def __init__(
        self, spec: PackSpec, target: Target, record: Recorder | None = None, probes: Sequence[Probe] = ()
    ) -> None:
        """`record` is told the target's pins."""
        self.spec = spec
        self.target = target
        self.now_us = 0
        self.load: Load | None = None
        self.charger: Charger | None = None
        self.short_ohm: float | None = None
        self.ambient_c = spec.ambient_c
        self.steps = 0
        self._chips = Chips(target, len(spec.cells), record)
        self._probes = probes
        self._circuit = Circuit(spec, target.config)
        self._r_sense_ohm = target.config.r_sense_ohm
        self._models = [Cell(cell, spec.chemistry) for cell in spec.cells]
        self._balance_v = {
            int(rule.effects == BAL2): (level(parse(rule.trip)[0][0][1], target.config.values) + 1) / 1e6
            for rule in target.config.family.rules
            if rule.name == "balance"
        }
        self._switches = Switches()
        self._stride_us = 1000
        self._growth = 8 if isinstance(target, CPythonTarget) else 2
        self._held = False
        cells = [
            model.state(cell.charge, 0.0, spec.ambient_c if cell.temp_c is None else cell.temp_c)
            for model, cell in zip(self._models, spec.cells, strict=True)
        ]
        self._point = self._solve(cells, 1.0)
        self._settle()

    @property
    def events(self) -> list[Event]:
        """As the target's, but a cascade is named by an upper chip's fault and the pack's cell number."""
        return self._chips.events

    @property
    def cut_wires(self) -> frozenset[int]:
        return frozenset(self._chips.cut_wires)

    @property
    def state(self) -> PackState:
        point, switches, flow = self._point, self._switches, self._point.flow
        assert self._chips.inputs is not None
        co_diode = flow.current_a > _FLOWING_A and not self.spec.separate_ports
        return PackState(
            t_us=self.now_us,
            cells_v=tuple(point.cells_v),
            charges=tuple(cell.charge for cell in point.cells),
            cell_temps_c=tuple(cell.temp_c for cell in point.cells),
            bleeds_a=tuple(point.bleeds_a),
            load_a=max(0.0, flow.current_a + flow.charger_a) if self.load or self.short_ohm else 0.0,
            temp_c=self._thermistor_c(point.cells),
            charge_fet=_conduction(switches.co, co_diode),
            discharge_fet=_conduction(switches.do, flow.current_a < -_FLOWING_A),
            inputs=self._chips.inputs,
            **flow._asdict(),
        )

    def set_load(self, load: Load | None) -> None:
        self.load = load
        self._point = self._point._replace(inrush_left=1.0)
        self._refresh()

    def set_charger(self, charger: Charger | None) -> None:
        self.charger = charger
        self._refresh()

    def set_short(self, resistance_ohm: float | None) -> None:
        """Across the load's port."""
        self.short_ohm = resistance_ohm
        self._refresh()

    def set_ambient(self, temp_c: float) -> None:
        """The cells follow over minutes; `set_temperature` moves them at once."""
        self.ambient_c = temp_c

    def set_temperature(self, temp_c: float, cell: int | None = None) -> None:
        """Of one cell, or of all."""
        cells = self._point.cells
        for index in range(len(cells)) if cell is None else [self._index(cell)]:
            cells[index] = self._models[index].state(*cells[index][:2], temp_c)
        self._refresh()

    def set_cell_charge(self, cell: int, charge: float) -> None:
        index, cells = self._index(cell), self._point.cells
        cells[index] = self._models[index].state(charge, 0.0, cells[index].temp_c)
        self._refresh()

    def set_cell_voltage(self, cell: int, volts: float) -> None:
        """Give the cell the charge at which it rests at this voltage."""
        self.set_cell_charge(cell, self.spec.chemistry.charge_at(volts))

    def cut_wire(self, cell: int) -> None:
        """The sense wire to this cell's positive terminal."""
        self._chips.cut_wires.add(self._index(cell) + 1)
        self._refresh()

    def mend_wire(self, cell: int) -> None:
        self._chips.cut_wires.discard(self._index(cell) + 1)
        self._refresh()

    @contextmanager
    def together(self) -> Iterator[None]:
        """Make several changes, of which the chip sees only the outcome."""
        self._held = True
        try:
            yield
        finally:
            self._held = False
        self._refresh()

    def advance(self, dt_us: int, *, until_change: bool = False) -> None:
        """Let time pass. With `until_change`, stop at the moment that any of the target's outputs changes."""
        end_us = self.now_us + dt_us
        while self.now_us < end_us:
            if self.step(end_us - self.now_us) and until_change:
                return

    def step(self, limit_us: int) -> bool:
        """Take one step of at most `limit_us`, and say whether an output changed."""
        dt_us, ahead = self._plan(limit_us)
        # Reading a sampled target's events can leave it a little ahead of the pack.
        self._chips.advance(max(0, self.now_us + dt_us - self.target.now_us))
        passed_us = self.target.now_us - self.now_us
        for record, also_at_us in self._probes:
            first, stop = (bisect_left(also_at_us, self.now_us + us) for us in (1, passed_us))
            for t_us in also_at_us[first:stop]:
                record(t_us, self._whole_pack(self._after(t_us - self.now_us)))
        if passed_us:
            self._point = ahead if passed_us == dt_us else self._after(passed_us)
        self.now_us += passed_us
        self.steps += 1
        return self._settle()

    def record_end(self) -> None:
        self._chips.record_end(self.now_us)

    def _whole_pack(self, point: _Point) -> Inputs:
        assert self._chips.inputs is not None
        cells_uv = tuple(cell_uv for pins in point.pins for cell_uv in pins.cells_uv)
        vin_uv = round(point.flow.current_a * self._r_sense_ohm * 1e6)
        return Inputs(cells_uv, vin_uv, *point.pins[0][2:4], *self._chips.inputs[4:])

    def _index(self, cell: int) -> int:
        if not 1 <= cell <= len(self._models):
            raise InputError(f"there is no cell {cell}; this pack has cells 1 to {len(self._models)}")
        return cell - 1

    def _refresh(self) -> None:
        if not self._held:
            self._point = self._solve(self._point.cells, self._point.inrush_left)
            self._settle()

    def _settle(self) -> bool:
        """Let circuit and chip answer each other. This ends, because no rule trips without a delay."""
        changed = False
        while True:
            # The reading that the gates have just made stale is applied too: a chart needs it.
            self._chips.apply(self._point.pins)
            for probe in self._probes:
                probe.record(self.now_us, self._whole_pack(self._point))
            switches = self._chips.switches
            if switches == self._switches:
                return changed
            self._switches, changed = switches, True
            self._point = self._solve(self._point.cells, self._point.inrush_left)
            if self._point.flow.terminal_v < BROWNOUT_V:
                self._point = self._solve(self._point.cells, 1.0)

    def _plan(self, limit_us: int) -> tuple[int, _Point]:
        """The longest step that changes little, cut short at the first threshold that it crosses."""
        while True:
            dt_us = min(self._stride_us, limit_us)
            ahead = self._after(dt_us)
            size = _size_of_step(self._point, ahead)
            if size <= 1 or dt_us == 1:
                break
            self._stride_us = max(1, int(0.7 * dt_us / size))
        if dt_us == self._stride_us:
            self._stride_us = int(dt_us * min(self._growth, 0.8 / max(size, 0.01))) + 1

        if _crossing(self._point, ahead) is None:
            return dt_us, ahead
        # A sampled target needs a little more than the bare crossing, so follow it with short steps.
        self._stride_us = dt_us // 16 + 1
        return self._first_crossing(dt_us, ahead)

    def _first_crossing(self, late_us: int, late: _Point) -> tuple[int, _Point]:
        """The first microsecond at which a comparator has changed."""
        early_us, early, tries = 0, self._point, 0
        while late_us - early_us > 1:
            tries += 1
            # Interpolation is quick on a smooth signal, and halving is sure on any.
            share = (tries <= 8 and _crossing(early, late)) or 0.5
            guess_us = min(late_us - 1, early_us + 1 + int(share * (late_us - early_us)))
            guess = self._after(guess_us)
            if _crossing(early, guess) is None:
                early_us, early = guess_us, guess
            else:
                late_us, late = guess_us, guess
        return late_us, late

    def _after(self, dt_us: int) -> _Point:
        """The implicit midpoint rule, which stays stable however long a charger holds its voltage."""
        point, dt_s = self._point, dt_us / 1e6
        half_decay = 1.0
        if self.load and self.load.inrush_a and point.flow.terminal_v >= BROWNOUT_V:
            half_decay = exp(-dt_s / 2 / self.load.inrush_decay_s)
        _, flow = self._flow(point.cells, point.bleeds_a, point.inrush_left * half_decay, dt_s / 2)
        cells = [
            model.after(cell, flow.current_a + bleed_a, self.ambient_c, dt_s)
            for model, cell, bleed_a in zip(self._models, point.cells, point.bleeds_a, strict=True)
        ]
        return self._solve(cells, point.inrush_left * half_decay**2)

    def _flow(
        self, cells: list[CellState], bleeds_a: list[float], inrush_left: float, dt_s: float
    ) -> tuple[list[tuple[float, float]], Flow]:
        sources = []
        stack_v = stack_ohm = 0.0
        for model, cell, bleed_a in zip(self._models, cells, bleeds_a, strict=True):
            volts, ohms = model.source(cell, dt_s)
            volts -= bleed_a * ohms
            sources.append((volts, ohms))
            stack_v += volts
            stack_ohm += ohms
        demand = self._demand(stack_v, inrush_left)
        return sources, self._circuit.solve(stack_v, stack_ohm, self._switches, demand)

    def _demand(self, stack_v: float, inrush_left: float) -> Demand:
        load_a = load_w = charger_a = charger_v = 0.0
        siemens = 1 / self.short_ohm if self.short_ohm else 0.0
        if load := self.load:
            load_siemens = 1 / load.resistance_ohm if load.resistance_ohm else 0.0
            load_w = load.power_w
            surplus_a = load.inrush_a - load.current_a - stack_v * load_siemens
            extra_a = max(0.0, surplus_a - load_w / max(stack_v, BROWNOUT_V)) * inrush_left
            load_a = load.current_a + (extra_a if extra_a > 1e-9 else 0.0)
            siemens += load_siemens
        if charger := self.charger:
            charger_a = charger.current_a
            charger_v = charger.voltage_v or self.spec.chemistry.full_v * len(self._models)
        return Demand(load_a, siemens, charger_a, charger_v, load_w)

    def _solve(self, cells: list[CellState], inrush_left: float) -> _Point:
        bleeding = [index for index, on in enumerate((self._switches.bal1, self._switches.bal2)) if on]
        bleeds_a = [0.0] * len(cells)
        for index in bleeding:
            bleeds_a[index] = cells[index].open_v / self.spec.r_balance_ohm
        sources, flow = self._flow(cells, bleeds_a, inrush_left, 0.0)
        cells_v = [volts - flow.current_a * ohms for volts, ohms in sources]
        seen_v = cells_v.copy()
        for index in bleeding:
            seen_v[index] = self._with_hysteresis(index, cells[index], cells_v[index], bleeds_a[index])
        pins = self._chips.read(seen_v, flow, self._thermistor_c(cells))
        return _Point(cells, inrush_left, bleeds_a, cells_v, flow, pins, self._chips.margins(pins))

    def _with_hysteresis(self, index: int, cell: CellState, volts: float, bleed_a: float) -> float:
        """A bleeding cell's reading. With an ideal comparator, the bleed's own drop would end it at once."""
        model = self._models[index]
        drop_v = bleed_a * (model.resistance_ohm + model.polarisation_ohm) * cell.resistance_scale
        level_v = self._balance_v[index]
        return level_v if 0 < level_v - volts < drop_v + _BALANCE_HYSTERESIS_V else volts

    def _thermistor_c(self, cells: list[CellState]) -> float:
        if self.spec.thermistor_cell:
            return cells[self._index(self.spec.thermistor_cell)].temp_c
        return max(cell.temp_c for cell in cells)


def _conduction(gate_on: bool, diode_forward: bool) -> Conduction:
    return "channel" if gate_on else "diode" if diode_forward else "blocked"


def _crossing(old: _Point, new: _Point) -> float | None:
    """How far from `old` to `new` the first comparator changes, if any does and signals run straight."""
    shares = [was / (was - now) for was, now in zip(old.margins, new.margins, strict=True) if was * now < 0]
    return min(shares, default=None)


def _size_of_step(old: _Point, new: _Point) -> float:
    """1 for a step that changes something by as much as is allowed."""
    allowed_a = _STEP_A + _STEP_SHARE_OF_CURRENT * abs(old.flow.current_a)
    size = abs(new.flow.current_a - old.flow.current_a) / allowed_a
    allowed_a = _STEP_A + _STEP_SHARE_OF_CHARGER * old.flow.charger_a
    size = max(size, abs(new.flow.charger_a - old.flow.charger_a) / allowed_a)
    for was, now in zip(old.cells, new.cells, strict=True):
        moved_v = abs(now.open_v - was.open_v) + abs(now.polarisation_v - was.polarisation_v)
        size = max(size, moved_v / _STEP_V, abs(now.temp_c - was.temp_c) / _STEP_C)
    return size
