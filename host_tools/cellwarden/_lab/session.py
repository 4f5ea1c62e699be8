"""One browser tab's state: its part, its run, its clock and its lesson."""

import shlex
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from .._base.errors import InputError
from .._parts import Config, configure, parts
from .._parts.catalogue import as_typed
from .live_pack import SPEEDS, Controllable, LivePack, fitted_capacitors
from .replay import Replay
from .teaching.condition import Condition, Moment
from .teaching.lesson import Lesson
from .teaching.progress import Progress
from .teaching.setup import Setup
from .teaching.tutor import Tutor
from .upload import Upload
from .view import Delay, Run

_WINDOW_S = 10  # of wall time, across the chart
_SHORTEST_REPLAY_S = 5
_SHORT_WAIT_S, _LONG_WAIT_S = 5, 15  # of wall time
# A chattering pack at high speed falls behind, rather than holding up every other tab.
_TICK_BUDGET_S = 0.04
_RETRACE_STEP_US, _RETRACE_LIMIT_US = 100_000, 30_000_000


class Wait(NamedTuple):
    delay: Delay | None  # or the hold of a lesson's step
    left_us: int


class Session:
    def __init__(
        self, config: Config, board: Run | None = None, lessons: Mapping[str, Lesson] | None = None
    ) -> None:
        self.run = LivePack(config) if board is None else board
        self.on_board = board is not None  # which has one part and one clock for every tab
        self.lessons = lessons or {}
        # The page offers these and no others: a visitor must not make the server open a file.
        offered = [*parts(), *(lesson.config.part for lesson in self.lessons.values()), config.part]
        self.parts = {part.name: part for part in offered}
        self.tutor: Tutor | None = None
        self.upload: Upload | None = None  # being replayed, or refused and waiting to be tried again
        self.speed = 1.0
        self.paused = False
        self._owed_us = 0.0

    @property
    def config(self) -> Config:
        return self.run.config

    @property
    def live_pack(self) -> Controllable | None:
        """The pack that the controls act on, if there is one."""
        return self.run if isinstance(self.run, Controllable) else None

    @property
    def window_us(self) -> int:
        return round(_WINDOW_S * self.speed * 1e6)

    @property
    def moment(self) -> Moment:
        return Moment(self.config, self.run.view, self._controlled().controls, self.speed)

    def long_wait(self) -> Wait | None:
        """What ends next, a delay or a step's hold, if slow motion would keep the viewer waiting for it."""
        if self.speed >= 1:
            return None
        waits = [Wait(delay, delay.left_us) for delay in self.run.view.delays or () if delay.left_us]
        if self.tutor and (left_us := self.tutor.hold_left_us(self.run.view.t_us)):
            waits.append(Wait(None, left_us))
        wait = min(waits, key=lambda each: each.left_us, default=None)
        return wait if wait and wait.left_us / self.speed > _LONG_WAIT_S * 1e6 else None

    @property
    def stalled(self) -> bool:
        """Whether a lesson's task needs time to pass, and none does."""
        return self.paused and self.tutor is not None and self.tutor.phase == "do"

    def hurry(self) -> None:
        """End a stall, or else speed up just enough to end a long wait."""
        if self.stalled:
            self.paused = False
        elif wait := self.long_wait():
            self.set_speed(next(s for s in SPEEDS if s == 1 or wait.left_us / s <= _SHORT_WAIT_S * 1e6))

    def choose_part(self, name: str) -> None:
        self.tutor = None
        self.upload = self.upload and self.upload.with_part(self.parts[name])
        self._begin(LivePack(configure(self.parts[name])))

    def restart(self) -> None:
        """The lesson, or else a new pack with the same capacitors."""
        if self.tutor:
            self.start_lesson(self.tutor.lesson, self.tutor.progress.restarted())
        else:
            self.upload = None
            self.set_aside()

    def set_aside(self) -> None:
        """End the lesson or the replay, as when a file has been refused."""
        self.tutor = None
        self._begin(LivePack(configure(self.config.part, fitted_capacitors(self.config))))

    def start_lesson(self, lesson: Lesson, progress: Progress | None = None) -> None:
        """It goes on from `progress`. The moves are made again, which latches the same faults."""
        progress, self.tutor, self.upload = progress or Progress(), None, None
        self._begin(_live_pack(lesson.config, lesson.start))
        self.speed = lesson.start.speed
        for done, (step, move) in enumerate(zip(lesson.steps, progress.moves, strict=False)):
            self._repeat(move)
            if step.until and not self._wait_for(step.until) and len(progress.moves) < len(lesson.steps):
                self.start_lesson(lesson, replace(progress, moves=progress.moves[:done], explaining=False))
                return
        self.tutor = Tutor(lesson, progress)

    def start_replay(self, replay: Replay) -> None:
        self.tutor, self.upload = None, replay.upload
        self._begin(replay)
        self.speed = max(
            (s for s in SPEEDS if replay.end_us / 1e6 / s >= _SHORTEST_REPLAY_S), default=SPEEDS[0]
        )

    def set_component(self, key: str, value: str) -> None:
        """As on a real board, the chip powers up afresh. The pack stays as it is."""
        live_pack = self._controlled()
        setup = Setup(tuple(live_pack.resting_v), live_pack.controls, capacitors={key: value})
        self.run = _live_pack(self.config, setup)
        self._observe()

    def set_cell(self, cell: int, resting_v: float) -> None:
        self._controlled().set_cell(cell, resting_v)
        self._observe()

    def set_controls(self, **changes: Any) -> None:
        live_pack = self._controlled()
        live_pack.set_controls(replace(live_pack.controls, **changes))
        self._observe()

    def set_speed(self, speed: float) -> None:
        self.speed, self._owed_us = speed, 0.0
        self._observe()

    def tick(self, wall_s: float) -> None:
        """Let `wall_s` of the viewer's time pass."""
        if not self.paused:
            whole_us, self._owed_us = divmod(self._owed_us + wall_s * self.speed * 1e6, 1)
            self.advance(int(whole_us), time.monotonic() + _TICK_BUDGET_S)

    def step(self) -> None:
        """Pause, and go on by a fiftieth of the chart, or less if a running delay ends sooner."""
        self.paused = True
        left_us = [delay.left_us for delay in self.run.view.delays or () if delay.left_us]
        self.advance(min([max(1, self.window_us // 50), *left_us]), time.monotonic() + 10 * _TICK_BUDGET_S)

    def advance(self, dt_us: int, deadline: float = float("inf")) -> None:
        while dt_us > 0 and not self.run.ended and time.monotonic() < deadline:
            dt_us -= self.run.step(dt_us)
            self._observe()

    def saved_run(self) -> tuple[str, str, str]:
        """A file's name and text, and the command that reproduces the run from it."""
        run, part = self.run, self.config.part
        name = f"lab-{part.name.replace(' ', '-')}.csv"
        # The file names its part, but a chip file need not be beside it.
        chip_file = f" --part {shlex.quote(as_typed(part))}" * (as_typed(part) != part.name)
        trace = run.given if isinstance(run, Replay) else run.trace
        return name, trace.as_pin_trace(run.view.t_us), f"cellwarden run {name}{chip_file}"

    def _begin(self, run: Run) -> None:
        self.run, self.paused = run, False
        self.set_speed(1.0)

    def _repeat(self, move: Setup) -> None:
        for key, value in move.capacitors.items():
            if self.config.settings.get(key) != value:
                self.set_component(key, value)
        for cell, resting_v in enumerate(move.cells_v, 1):
            self.set_cell(cell, resting_v)
        self._controlled().set_controls(move.controls)
        self.speed = move.speed

    def _wait_for(self, condition: Condition) -> bool:
        left_us, deadline = _RETRACE_LIMIT_US, time.monotonic() + 10 * _TICK_BUDGET_S
        while not condition.holds(self.moment):
            if left_us <= 0 or time.monotonic() > deadline:
                return False
            left_us -= self.run.step(_RETRACE_STEP_US)
        return True

    def _controlled(self) -> Controllable:
        if self.live_pack is None:
            raise InputError("the controls act only on the simulated pack; press Restart to go back to it")
        return self.live_pack

    def _observe(self) -> None:
        if self.tutor:
            self.tutor.observe(self.moment)


def _live_pack(config: Config, setup: Setup) -> LivePack:
    live_pack = LivePack(configure(config.part, {**config.settings, **setup.capacitors}), setup.cells_v)
    live_pack.set_controls(setup.controls)
    return live_pack
