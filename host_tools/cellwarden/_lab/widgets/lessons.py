"""The choice of a lesson, its buttons, and the learner's progress and record."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

from nicegui import ui

from ..drawing.guide import link_to
from ..session import Session
from ..teaching.lesson import filled
from ..teaching.progress import Progress, read_progress, record, summary
from .elements import button, markup, select

_PATIENCE_S = 20
_FREE_PLAY = ""


class LessonPanel:
    """It builds the choice where it is made, and its buttons where `build_buttons` is called."""

    def __init__(self, session: Session, rebuild: Callable[[], None]) -> None:
        self._session, self._rebuild, self._client = session, rebuild, ui.context.client
        self._progress = dict.fromkeys(session.lessons.values(), Progress())
        self._sent: Progress | None = None
        self._shown: object = ()
        self._choice = select(self._titles(), "Lesson", _FREE_PLAY, self._chosen).classes("lessons")
        self._choice.visible = bool(session.lessons)

    def build_buttons(self) -> None:
        self._buttons = ui.element().classes("buttons")

    def build_record(self) -> None:
        with ui.dialog() as self._dialog, ui.card().classes("record"):
            markup("Your record", "h2")
            self._record = ui.label().classes("file-text")
            self._name = ui.input("Your name").props("dense outlined maxlength=100")
            with ui.element().classes("buttons"):
                button("Download", self._download, "download")
                button("Close", self._dialog.close).props("outline")
                button("Forget my progress", lambda: self._sure.set_visibility(True)).props(
                    "flat color=negative"
                )
            with ui.element().classes("wait hint") as self._sure:
                ui.label("This browser will forget every lesson and answer, for good.")
                button("Forget it all", self._forget_all).props("color=negative")
        button("My record", self._open_record, "assignment").props("outline")

    async def begin(self, name: str) -> None:
        """With what the browser has stored, which another tab may have added to."""
        await self._load()
        if lesson := self._session.lessons.get(name):
            self._session.start_lesson(lesson, self._progress[lesson])
            self._rebuild()

    def refresh(self) -> None:
        tutor = self._session.tutor
        if tutor and tutor.progress is not self._sent:
            self._progress[tutor.lesson] = self._sent = tutor.progress
            self._call("store", tutor.lesson.name, tutor.progress.as_json())
            self._retitle()
        if (shown := tutor and (tutor, tutor.number, tutor.phase)) != self._shown:
            self._shown = shown
            self._choice.value = tutor.lesson.name if tutor else _FREE_PLAY
            controls = tutor.step.use if tutor and tutor.phase == "do" else ()
            self._buttons.clear()
            with self._buttons:
                self._fill_buttons()
            self._call("showStep", link_to(tutor.lesson) if tutor else "", controls)

    def _fill_buttons(self) -> None:
        session, tutor = self._session, self._session.tutor
        if not tutor:
            return
        if tutor.phase == "predict" and tutor.step.prediction:
            for number, words in enumerate(tutor.step.prediction.choices):
                answer = partial(self._answer, number)
                button(filled(words, session.config), answer).props("outline")
        elif tutor.phase in ("read", "explain"):
            button("Continue", lambda: tutor.go_on(session.moment), "arrow_forward")
        elif tutor.phase == "finished":
            names = list(session.lessons)
            for name in names[names.index(tutor.lesson.name) + 1 :][:1]:
                button("Next lesson", partial(self.begin, name), "arrow_forward")
            button("Do it again", self._again, "replay").props("outline")
            button("My record", self._open_record, "assignment").props("outline")

    def _again(self) -> None:
        self._session.restart()
        self._rebuild()

    def _answer(self, choice: int) -> None:
        if self._session.tutor:
            self._session.tutor.predict(choice, self._session.moment)

    async def _chosen(self, name: str) -> None:
        tutor = self._session.tutor
        if name == _FREE_PLAY:
            self._session.tutor = None
        elif not tutor or tutor.lesson.name != name:
            await self.begin(name)

    def _titles(self) -> dict[str, str]:
        return {_FREE_PLAY: "none: free play"} | {
            lesson.name: f"{number}. {lesson.title}{' ✓' * bool(progress.completed)}"
            for number, (lesson, progress) in enumerate(self._progress.items(), 1)
        }

    def _retitle(self) -> None:
        if (titles := self._titles()) != self._choice.options:
            self._choice.set_options(titles)

    def _call(self, function: str, *arguments: Any) -> Any:
        return self._client.run_javascript(f"lab.{function}(...{json.dumps(arguments)})", timeout=_PATIENCE_S)

    async def _load(self) -> None:
        self.refresh()  # so that the browser has this tab's latest
        try:
            stored = await self._call("stored", list(self._session.lessons))
        except TimeoutError:
            return
        for lesson, text in zip(self._progress, stored if isinstance(stored, list) else (), strict=False):
            # A browser that may store nothing gives none, and this tab's memory then serves.
            if text:
                self._progress[lesson] = read_progress(text, lesson)
        self._retitle()

    async def _open_record(self) -> None:
        await self._load()
        self._sure.visible = False
        self._record.text = summary(self._progress)
        self._dialog.open()

    def _download(self) -> None:
        text = record(self._name.value or "", self._progress)
        ui.download.content(text.encode("utf-8-sig"), "cellwarden-record.txt", "text/plain")

    def _forget_all(self) -> None:
        self._call("forget")
        self._progress, self._name.value = dict.fromkeys(self._progress, Progress()), ""
        self._dialog.close()
        self._retitle()
        if tutor := self._session.tutor:
            self._session.start_lesson(tutor.lesson, self._progress[tutor.lesson])
            self._rebuild()
