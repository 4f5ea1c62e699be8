"""All that changes from frame to frame, as patches for one browser."""

from .drawing.chart import Chart, duration_words
from .drawing.guide import draw_lesson, draw_welcome
from .drawing.patches import Patch, Patcher
from .drawing.picture import draw_flow, draw_pack
from .drawing.status import Status, delay_name
from .drawing.terms import Terms
from .session import Session


class Screen:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._patcher = Patcher()
        self._guide_shows: object = None
        self._guide: list[str] = []
        self._follow_run()

    def patches(self, narrow: bool) -> dict[str, Patch]:
        return self._patcher.patches(self.regions(narrow))

    def regions(self, narrow: bool = False) -> dict[str, list[str]]:
        """`narrow` draws for a phone."""
        session = self._session
        if session.run is not self._run:
            self._follow_run()
        view = session.run.view
        decimals = 6 if session.speed < 0.1 or session.paused else 1
        return {
            "clock": [f"{view.t_us / 1e6:,.{decimals}f} s"],
            "flow": draw_flow(view, narrow),
            "pack": draw_pack(session.config, view, narrow),
            "chart": self._chart.draw(view, session.window_us, narrow),
            "delays": self._status.delays(view),
            "gates": self._status.gates(view),
            "guide": self._draw_guide(),
            "wait": self._draw_wait(),
            "meanings": self._meanings,
        }

    def _follow_run(self) -> None:
        self._run = run = self._session.run
        self._terms, self._chart = Terms(run.config), Chart(run)
        self._status, self._meanings = Status(run.config, self._terms), self._terms.definitions()

    def _draw_guide(self) -> list[str]:
        session, tutor = self._session, self._session.tutor
        if not tutor:
            first = next(iter(session.lessons.values()), None)
            return draw_welcome(first) if first and not session.upload else []
        if (shows := (tutor, tutor.number, tutor.phase, tutor.hint, self._run)) != self._guide_shows:
            self._guide_shows, self._guide = shows, draw_lesson(tutor, session.config, self._terms)
        return self._guide

    def _draw_wait(self) -> list[str]:
        session = self._session
        if session.stalled:
            return ["The pack is paused, so no delay can end."]
        if not (wait := session.long_wait()):
            return []
        # Two digits, or a screen reader would announce every frame.
        wall_us = float(f"{wait.left_us / session.speed:.1e}")
        what = delay_name(wait.delay) if wait.delay else "This step"
        return [
            self._terms.prose(f"{what} takes another {duration_words(wall_us)} of your time at this speed.")
        ]
