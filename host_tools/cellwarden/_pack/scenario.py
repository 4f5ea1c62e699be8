"""A pack and a timetable of things done to it, ready to be played through a part."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby

from .._base.errors import InputError
from .._base.units import format_duration
from .._parts import Config
from .._targets import Recorder, Target
from .simulation import PackState, Probe, Simulation
from .spec import PackSpec

MAX_CHANGES = 10_000
MAX_STEPS = 200_000
_TOO_HOT_C = 90.0

Action = Callable[[Simulation], None]


@dataclass
class Scenario:
    """A Stimulus. `pack` takes the part, because a file may leave its cells to it.

    It returns the pack, and what was assumed in making it.
    """

    name: str
    pack: Callable[[Config], tuple[PackSpec, list[str]]]
    duration_us: int
    actions: list[tuple[int, Action]]  # in order of time
    settings: dict[str, str] = field(default_factory=dict)
    part: str | None = None  # as the file names it
    notices: list[str] = field(default_factory=list)  # about the latest play

    def chips(self, config: Config) -> int:
        """How many are in cascade."""
        with self._named():
            return -(-len(self.pack(config)[0].cells) // config.part.cells)

    def play(self, target: Target, record: Recorder | None = None) -> None:
        self.simulate(target, record)

    def simulate(
        self, target: Target, record: Recorder | None = None, probes: Sequence[Probe] = ()
    ) -> Simulation:
        """Play to the end, and return the pack as it is left."""
        with self._named():
            spec, assumed = self.pack(target.config)
            simulation = Simulation(spec, target, record, probes)
            watch = _Watch(simulation)
            for t_us, actions in groupby(self.actions, key=lambda timed: timed[0]):
                watch.run_to(t_us)
                with simulation.together():
                    for _, action in actions:
                        action(simulation)
            watch.run_to(self.duration_us)
        simulation.record_end()
        # Callers read events from the target, which knows an upper chip's faults only as `cascade`.
        target.events[:] = simulation.events
        self.notices[:] = [*assumed, *watch.notices.values()]
        return simulation

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None


class _Watch:
    """Runs a pack, stopping one that would never finish and noting harm that the part let through."""

    def __init__(self, simulation: Simulation) -> None:
        self.notices: dict[str, str] = {}
        self._simulation = simulation
        self._changes = 0

    def run_to(self, end_us: int) -> None:
        simulation = self._simulation
        while simulation.now_us < end_us:
            self._changes += simulation.step(end_us - simulation.now_us)
            if self._changes > MAX_CHANGES:
                last = simulation.events[-1]
                raise InputError(
                    f"the outputs changed {MAX_CHANGES:,} times in {format_duration(simulation.now_us)}, "
                    f"lately {last.signal} for {last.cause}; to look at the chatter, give a shorter duration"
                )
            if simulation.steps > MAX_STEPS:
                raise InputError(
                    f"it took {MAX_STEPS:,} steps to reach {format_duration(simulation.now_us)}; "
                    "give a shorter duration, or repeat its steps less often"
                )
            if simulation.steps % 8 == 0 or simulation.now_us >= end_us:
                self._look(simulation.state)

    def _look(self, state: PackState) -> None:
        chemistry = self._simulation.spec.chemistry
        low_v, high_v = chemistry.safe_v
        for harm, values, sign, limit in (
            (f"was charged past {high_v} V", state.charges, 1, chemistry.charge_at(high_v)),
            (f"was drained past {low_v} V", state.charges, -1, chemistry.charge_at(low_v)),
            (f"was hotter than {_TOO_HOT_C:g} °C", state.cell_temps_c, 1, _TOO_HOT_C),
        ):
            worst = max(values) if sign > 0 else min(values)
            if sign * worst > sign * limit and harm not in self.notices:
                self.notices[harm] = (
                    f"By {format_duration(state.t_us)} cell {values.index(worst) + 1} {harm}, "
                    f"which harms a {chemistry.name} cell; the model leaves that damage out."
                )
