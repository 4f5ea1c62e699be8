"""What the page shows, wherever it comes from: a simulated pack, a replayed file or a board."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cellwarden_fw.logic.rules import Rule

from .._parts import Config
from .._parts.signals import OUTPUT_BITS, Event, Inputs
from .._targets import CPythonTarget, Target
from .trace import Trace

FLOWING_A = 0.01


class Fault(NamedTuple):
    rule: Rule
    cell: int  # 0 if no one cell is to blame


class Delay(NamedTuple):
    rule: Rule
    releasing: bool
    left_us: int


@dataclass(frozen=True)
class View:
    """One instant. Current is positive on discharge; None means that this run cannot know."""

    t_us: int
    inputs: Inputs
    cells_v: tuple[float, ...]  # the cells themselves, which a cut wire hides from `inputs`
    outputs: frozenset[str]  # those that are on
    faults: Sequence[Fault]
    delays: Sequence[Delay] | None
    current_a: float
    load_a: float
    charger_a: float
    charges: tuple[float, ...] | None = None  # of each cell: 0 is empty and 1 is full
    load_connected: bool | None = None
    charger_connected: bool | None = None
    shorted: bool = False
    cut_wire: int = 0
    hold: str = ""  # a board's state if it is not protecting, or "lost" if it no longer answers

    def has(self, fault: str) -> bool:
        return any(rule.name == fault for rule, _ in self.faults)


class Run(ABC):
    """A chip from power-up on."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.trace = Trace(config)

    @property
    @abstractmethod
    def view(self) -> View: ...

    @property
    @abstractmethod
    def events(self) -> Sequence[Event]: ...

    @abstractmethod
    def step(self, limit_us: int) -> int:
        """Go on for at most `limit_us`, stopping where an output changes, and return the time that passed."""

    @property
    def ended(self) -> str:
        """Why time can go no further, if it cannot."""
        return ""


def cells_from_the_top(config: Config) -> range:
    """The cells' numbers, in the order in which the page shows them."""
    count = config.part.cells
    return range(1, count + 1) if config.family.top_cell_first else range(count, 0, -1)


def outputs_of(target: Target) -> frozenset[str]:
    return frozenset(filter(target.is_on, OUTPUT_BITS))


def logic_of(target: CPythonTarget) -> tuple[list[Fault], list[Delay]]:
    return [Fault(*row) for row in target.chip.latched()], [Delay(*row) for row in target.chip.running()]


def view_from_pins(
    config: Config,
    t_us: int,
    inputs: Inputs,
    outputs: frozenset[str],
    faults: Sequence[Fault],
    delays: Sequence[Delay] | None,
) -> View:
    """For a run that knows only the chip's pins. A current that an open gate would block is not shown."""
    if "vin" in config.family.signals:
        current_a = inputs.vin_uv / 1e6 / config.r_sense_ohm
    else:
        # VM measures current only across two conducting FETs.
        current_a = inputs.vm_uv / 1e6 / config.r_sense_ohm if {"CO", "DO"} <= outputs else 0.0
    if ("DO" if current_a > 0 else "CO") not in outputs:
        current_a = 0.0
    cells_v = tuple(cell_uv / 1e6 for cell_uv in inputs.cells_uv)
    return View(
        t_us, inputs, cells_v, outputs, faults, delays, current_a, max(0, current_a), max(0, -current_a)
    )
