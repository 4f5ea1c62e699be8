"""Files in and out: replaying a dropped log, and saving a run."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from nicegui import run, ui

from ..._base.errors import CellwardenError
from ..figures import milliohms
from ..questions import Undecided
from ..replay import Replay
from ..session import Session
from ..upload import MAX_UPLOAD_BYTES, Upload, too_large
from .elements import button, markup

Offer = tuple[str, str, Callable[[], Any]]  # a button's words, what it leads to, and its action


class FilePanel:
    def __init__(
        self, session: Session, say: Callable[[str, Sequence[Offer]], None], rebuild: Callable[[], None]
    ) -> None:
        self._session, self._say, self._rebuild = session, say, rebuild
        markup("Files", "h2")
        self._box = ui.upload(
            label="Drop a log or a saved run here",
            auto_upload=True,
            max_file_size=MAX_UPLOAD_BYTES,
            on_upload=self._uploaded,
            on_rejected=lambda: say(too_large("That file"), ()),
        ).props("flat color=transparent text-color=dark")
        self._box.on("failed", lambda: say("The upload failed; try again.", ()), args=[])
        button("Save run", self._save, "download").props("outline")

    def build_details(self, upload: Upload) -> None:
        """What can be said about the file, whether it is playing or was refused."""
        playing = self._session.run if isinstance(self._session.run, Replay) else None
        markup("Replaying" if playing else "Not replayed yet", "h2")
        ui.label(upload.name).classes("file")
        shunt = milliohms(playing.config.r_sense_ohm) if playing else upload.settings.get("r_sense", "")
        self._field(
            "Shunt (r_sense)",
            shunt,
            "0.5 mΩ",
            lambda text: upload.with_setting("r_sense", _in_milliohms(text)),
        )
        self._field(
            "Log options",
            upload.options,
            "--discharge-sign negative",
            lambda t: replace(upload, options=t, answered=False),
        )
        if playing and playing.notices:
            with ui.expansion(f"How it was read ({len(playing.notices)})").props("dense"):
                for notice in playing.notices:
                    ui.label(notice).classes("notice")
        button("Back to the pack", self._leave, "undo").props("outline")

    async def replay(self, upload: Upload) -> None:
        session = self._session
        session.upload = upload
        self._say(f"Reading {upload.name}…", ())
        replay, refusal, offers = None, "", []
        try:
            replay = await run.io_bound(Replay, upload, session.config, list(session.parts.values()))
        except CellwardenError as error:
            answers = error.answers if isinstance(error, Undecided) else ()
            refusal = str(error)
            offers = [(each.words, each.outcome, partial(self.replay, each.upload)) for each in answers]
        if session.upload is not upload:  # the visitor has moved on meanwhile
            return
        if replay:
            session.start_replay(replay)
        else:
            session.set_aside()
        self._rebuild()
        self._say(refusal, offers)

    def _field(self, label: str, text: str, example: str, changed: Callable[[str], Upload]) -> None:
        async def commit() -> None:
            nonlocal text
            if (typed := (field.value or "").strip()) != text:
                text = typed
                await self.replay(changed(typed))

        field = ui.input(label, value=text, placeholder=example).props("dense outlined maxlength=1000")
        field.on("keydown.enter", commit, args=[]).on("blur", commit, args=[])

    async def _uploaded(self, event: Any) -> None:
        upload = Upload(event.file.name, await event.file.read())
        self._box.reset()
        await self.replay(upload)

    def _leave(self) -> None:
        self._session.restart()
        self._rebuild()

    def _save(self) -> None:
        name, text, command = self._session.saved_run()
        ui.download.content(text, name, "text/csv")
        self._say(f"Saved. Drop it on this page to see it again, or run: {command}", ())


def _in_milliohms(text: str) -> str:
    """Nobody means a shunt in ohms by a bare 2."""
    return text.replace(",", ".") + " mΩ" if re.fullmatch(r"\d*[.,]?\d+", text) else text
