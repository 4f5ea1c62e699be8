"""The page: it lays the parts out, and brings them up to date ten times a second."""

import json
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from nicegui import ui

from ..._base.errors import did_you_mean
from ..._charts.marks import CONDUCTING, TRIP
from ..live_pack import SPEEDS
from ..replay import Replay
from ..screen import Screen
from ..session import Session
from .controls import PackPanel, build_chip_panel
from .elements import button, for_steps, markup, region, select
from .files import FilePanel, Offer
from .lessons import LessonPanel

_FRAME_S = 0.1
_PATIENCE_S = 10
_LONGEST_TICK_S = 2.0  # a tab that was cut off carries on from where it was
_WATCHED = "These are the board's own readings and gates. Nothing on this page can change them."
_DRIVEN = "This bare board is the chip of the simulated pack: it is sent the readings, and drives its pins."
_CSS, _SCRIPT = (Path(__file__).with_name(name).read_text(encoding="utf-8") for name in ("lab.css", "lab.js"))


def _speed_words(speed: float) -> str:
    return "real time" if speed == 1 else f"×{speed:,.0f}" if speed > 1 else f"1/{1 / speed:,.0f}"


class Page:
    def __init__(self, session: Session, lesson: str) -> None:
        """`lesson` is the name in the page's address."""
        self._session, self._screen = session, Screen(session)
        self._linked: str | None = lesson  # until the first frame
        self._ticked, self._narrow = time.monotonic(), False
        self._panel: PackPanel | None = None
        ui.add_head_html(f"<style>{_CSS}</style><script>{_SCRIPT}</script>")
        ui.colors(primary="#0b5c8f", negative=TRIP, positive=CONDUCTING)
        with ui.element("header").classes("bar"):
            self._build_bar()
        with ui.element().classes("lab"):
            with ui.element("section").classes("card guide").props("aria-label=Guide"):
                self._build_guide()
            with ui.element("section").classes("card controls").props("aria-label=Controls"):
                self._controls = ui.element().classes("stack")
                with ui.element().classes("stack") as files:
                    self._files = FilePanel(session, self._say, self._rebuild)
                    self._lessons.build_record()
                files.visible = not session.on_board
            with ui.element().classes("card picture") as self._picture:
                region("flow", "layer")
                region("pack", "layer")
            with ui.element("section").classes("state").props("aria-label=Explanation"):
                with ui.element().classes("card"):
                    markup("Delays", "h2")
                    region("delays", "delays")
                region("gates", "gates").props("aria-live=polite")
            region("chart", "card chart")
        region("meanings", "hidden")
        self._rebuild()
        ui.timer(_FRAME_S, self._frame)

    def _build_bar(self) -> None:
        session = self._session
        markup("cellwarden <span>lab</span>", "h1")
        self._lessons = LessonPanel(session, self._rebuild)
        region("clock", "clock")
        self._pause = button("Pause", self._toggle_pause, "pause").classes("pause")
        step = button("Step", session.step, "skip_next").props("outline")
        speeds = {speed: _speed_words(speed) for speed in SPEEDS}
        with for_steps("speed").classes("speed") as speed:
            self._speed = select(speeds, "Speed", session.speed, session.set_speed)
        restart = button("Restart", self._restart, "replay").props("outline")
        for element in (self._pause, step, speed, restart):
            element.visible = not session.on_board

    def _build_guide(self) -> None:
        self._message = ui.label().classes("message").props("role=alert")
        self._offers = ui.element().classes("offers")
        with ui.element().classes("wait hint") as self._wait:
            region("wait").props("role=status")
            self._hurry = button("", self._session.hurry, "fast_forward").props("dense")
        region("guide", "lesson").props("aria-live=polite tabindex=-1")
        self._lessons.build_buttons()

    def _rebuild(self) -> None:
        """Bring the controls into line with a new run."""
        session = self._session
        self._say("", ())
        self._controls.clear()
        with self._controls:
            if session.upload:
                self._files.build_details(session.upload)
            live_pack = None if session.upload else session.live_pack
            self._panel = PackPanel(session, live_pack) if live_pack else None
            if session.on_board:
                markup("A real board", "h2")
                ui.label(_DRIVEN if live_pack else _WATCHED).classes("notice")
            else:
                build_chip_panel(session, self._choose_part, self._fit)
        self._refresh()

    async def _frame(self) -> None:
        if self._linked is not None:
            await self._follow_link(self._linked)
        before, self._ticked = self._ticked, time.monotonic()
        self._session.tick(min(self._ticked - before, _LONGEST_TICK_S))
        self._refresh()
        self._lessons.refresh()
        patches = json.dumps(self._screen.patches(self._narrow), ensure_ascii=False, separators=(",", ":"))
        # Wait for the browser, so that a slow one gets fewer frames and not a growing queue of them.
        with suppress(TimeoutError):
            self._narrow = bool(await ui.run_javascript(f"lab.draw({patches})", timeout=_PATIENCE_S))

    async def _follow_link(self, name: str) -> None:
        lessons, self._linked = self._session.lessons, None
        await self._lessons.begin(name)
        if name and lessons and name not in lessons:
            self._say(f"There is no lesson {name[:40]!r}; {did_you_mean(name[:40], lessons)}", ())
        self._ticked = time.monotonic()

    def _refresh(self) -> None:
        session = self._session
        self._picture.classes(replace="card picture" + " still" * bool(session.paused or session.run.ended))
        self._pause.text, self._pause.icon = ("Run", "play_arrow") if session.paused else ("Pause", "pause")
        self._speed.value = session.speed
        self._wait.visible = session.stalled or bool(session.long_wait())
        self._hurry.text = "Go on" if session.stalled else "Speed up"
        if session.run.ended and not self._message.text:
            self._say(session.run.ended, ())
        if self._panel:
            self._panel.refresh()

    def _say(self, message: str, offers: Sequence[Offer]) -> None:
        self._message.text = message
        self._message.visible = bool(message)
        self._offers.clear()
        with self._offers:
            for words, outcome, action in offers:
                button(words, action).props("outline")
                ui.label(outcome).classes("notice")

    def _toggle_pause(self) -> None:
        self._session.paused = not self._session.paused

    async def _choose_part(self, name: str) -> None:
        tutor = self._session.tutor
        self._session.choose_part(name)
        if self._session.upload:
            await self._files.replay(self._session.upload)
            return
        self._rebuild()
        if tutor:
            self._say("The lesson needs its own part, so it has stopped. Pick it again to go on.", ())

    async def _fit(self, key: str, value: str) -> None:
        if self._session.upload:
            await self._files.replay(self._session.upload.with_setting(key, value))
        else:
            if self._session.run.view.faults:
                ui.notify("The chip has powered up afresh, and so has forgotten its faults.")
            self._session.set_component(key, value)

    async def _restart(self) -> None:
        if isinstance(self._session.run, Replay):
            await self._files.replay(self._session.run.upload)
        else:
            self._session.restart()
            self._rebuild()
