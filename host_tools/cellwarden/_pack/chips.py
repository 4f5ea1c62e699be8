"""The chip on a pack, or several in cascade: what their pins read, and what their outputs do."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

from cellwarden_fw.logic.chip import Chip
from cellwarden_fw.logic.rules import parse

from .._base.errors import InputError
from .._parts import Config
from .._parts.signals import CASCADE_PINS, OUTPUT_BITS, Event, Inputs
from .._targets import CPythonTarget, Recorder, Target
from .circuit import Flow, Switches

MAX_CHIPS = 4


def cell_counts(config: Config) -> tuple[int, ...]:
    """How many cells a part can watch: alone, and in cascade if it has the inputs for that."""
    most = MAX_CHIPS if {"coin", "doin"} <= config.family.signals else 1
    return tuple(chips * config.part.cells for chips in range(1, most + 1))


def counts_in_words(counts: Sequence[int]) -> str:
    """Such as "6, 12, 18 or 24"."""
    return " or ".join(filter(None, (", ".join(map(str, counts[:-1])), str(counts[-1]))))


class Chips:
    """The target drives the FETs. In a cascade each chip above it drives COIN and DOIN of the one below."""

    def __init__(self, target: Target, cells: int, record: Recorder | None) -> None:
        config = target.config
        if cells not in (counts := cell_counts(config)):
            why = f", since each chip of a cascade needs all {counts[0]} of its cells" if counts[1:] else ""
            raise InputError(
                f"the pack has {cells} cells and {config.part.name} watches {counts_in_words(counts)}{why}; "
                "change the number of cells, or pick another part from `cellwarden parts`"
            )
        self.target = target
        self.uppers = [CPythonTarget(config) for _ in range(counts.index(cells))]
        self.cut_wires: set[int] = set()
        self._chips = [target, *self.uppers]
        self._record = record
        self._applied: list[Inputs | None] = [None] * len(self._chips)
        self._comparators = Chip(config.family, config.values).comparators

    @property
    def inputs(self) -> Inputs | None:
        """As last applied to the target."""
        return self._applied[0]

    @property
    def switches(self) -> Switches:
        return Switches(*map(self.target.is_on, OUTPUT_BITS))

    def read(self, cells_v: Sequence[float], flow: Flow, temp_c: float) -> tuple[Inputs, ...]:
        """Each chip's pins, lowest chip first. The upper ones have no shunt and no thermistor."""
        cells = self.target.config.part.cells
        vm_uv = round(flow.vm_v * 1e6)
        pins = [Inputs(self._taps(cells_v[:cells], 0), round(flow.vin_v * 1e6), vm_uv, round(temp_c * 1e3))]
        for below in range(cells, len(cells_v), cells):
            pins.append(Inputs(self._taps(cells_v[below : below + cells], below), vm_uv=vm_uv))
        return tuple(pins)

    def _taps(self, cells_v: Sequence[float], below: int) -> tuple[int, ...]:
        """A cut wire's pin falls to the chip's ground, which upsets the cell on either side of it."""
        cells_uv = [round(volts * 1e6) for volts in cells_v]
        if self.cut_wires:
            upwards = range(len(cells_uv))[:: -1 if self.target.config.family.top_cell_first else 1]
            tap_uv = last_pin_uv = 0
            for index in upwards:
                tap_uv += cells_uv[index]
                pin_uv = 0 if below + index + 1 in self.cut_wires else tap_uv
                cells_uv[index], last_pin_uv = pin_uv - last_pin_uv, pin_uv
        return tuple(cells_uv)

    def margins(self, pins: tuple[Inputs, ...]) -> list[float]:
        """How far each comparator's signal is above its level. The logic sees only the signs."""
        margins = []
        for inputs in pins:
            cells_uv = inputs.cells_uv
            # In the order of kernel.SIGNALS.
            signals = (*(*cells_uv, 0, 0, 0, 0, 0)[:6], *inputs[1:], max(cells_uv), min(cells_uv))
            margins += [signals[signal] - level - 0.5 for signal, level in self._comparators]
        return margins

    def apply(self, pins: tuple[Inputs, ...]) -> None:
        """Present the pins, from the top chip down; the first call powers up."""
        above: Target | None = None
        for n in reversed(range(len(pins))):
            chip, inputs, last = self._chips[n], pins[n], self._applied[n]
            if above:
                inputs = inputs._replace(coin=above.is_on("CO"), doin=above.is_on("DO"))
            if inputs != last:
                self._applied[n] = inputs
                if self._record and not n:
                    self._record(chip.now_us, inputs)
                (chip.start if last is None else chip.apply)(inputs)
            above = chip

    def record_end(self, t_us: int) -> None:
        """Tell the recorder how long its last row held."""
        if self._record and self.inputs:
            self._record(t_us, self.inputs)

    def advance(self, dt_us: int) -> None:
        """Let up to `dt_us` pass, stopping where an output of any chip may change."""
        for upper in self.uppers:
            dt_us = min(dt_us, upper.due_us or dt_us)
        self.target.advance(dt_us, until_change=True)
        for upper in self.uppers:
            upper.advance(self.target.now_us - upper.now_us)

    @property
    def events(self) -> list[Event]:
        """The target's events, with an upper chip's fault and cell in place of `cascade`."""
        events: list[Event] = []
        for chip in reversed(self._chips):
            events = _traced(chip.events, events, self.target.config)
        return events


def _traced(own: list[Event], above: list[Event], config: Config) -> list[Event]:
    """A chip's events, with those that the chip `above` caused named as they are there."""
    relayed = {rule.name for rule in config.family.rules if parse(rule.trip)[0][0][1][0] in CASCADE_PINS}
    sent: dict[tuple[str, bool], list[Event]] = {}
    for event in above:
        sent.setdefault((event.signal, event.on), []).append(event)
    events = []
    for event in own:
        alike = sent.get((event.signal, event.on), [])
        if event.cause in relayed and (count := bisect_right(alike, event.t_us, key=lambda e: e.t_us)):
            origin = alike[count - 1]
            event = replace(event, cause=origin.cause, cell=origin.cell and origin.cell + config.part.cells)
        events.append(event)
    return events
