"""A dropped log or scenario, played again at the page's pace."""

import re
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory

from .._api.run import is_scenario
from .._base.errors import InputError
from .._logs import Ambiguity, Log, LogFile, SavedPart
from .._pack import Scenario, load_scenario
from .._parts import Config, Part
from .._parts.signals import Event, Inputs
from .._targets import CPythonTarget, Stimulus
from .questions import Undecided, ask_for_shunt, readings
from .trace import Trace
from .upload import MAX_UPLOAD_BYTES, Upload, own_part, too_large
from .view import Run, View, logic_of, outputs_of, view_from_pins

_LOWEST_CHIP_ONLY = "The page shows the lowest chip and its cells; `cellwarden run --plot` draws them all."


class _Tap(CPythonTarget):
    """Keeps exactly what the logic was given, which a chart's rows need not be."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.given = Trace(config)

    def apply(self, inputs: Inputs) -> None:
        self.given.add(self.now_us, inputs)
        super().apply(inputs)


class Replay(Run):
    """Reads the whole file first, so a bad one is refused before anything is shown."""

    def __init__(self, upload: Upload, shown: Config, offered: Sequence[Part]) -> None:
        if len(upload.data) > MAX_UPLOAD_BYTES:
            raise InputError(too_large(upload.name))
        self.upload = upload
        suffix = Path(upload.name).suffix.lower()
        with TemporaryDirectory(prefix="cellwarden-lab-", ignore_cleanup_errors=True) as folder:
            path = Path(folder, "upload" + (suffix if re.fullmatch(r"\.[a-z0-9]{1,8}", suffix) else ""))
            path.write_bytes(upload.data)

            def renamed(text: str) -> str:
                return text.replace(str(path), path.name).replace(path.name, upload.name)

            try:
                self.notices = [renamed(notice) for notice in self._read(path, shown, offered)]
            except Undecided:
                raise
            except InputError as error:
                if isinstance(error, Ambiguity) and (answers := readings(upload, error, shown, offered)):
                    raise Undecided(f"{upload.name}: {error.question}.", answers) from None
                raise InputError(renamed(str(error))) from None
        self._target = CPythonTarget(self.config)
        self._next = 0
        self._apply_due_rows()

    def _read(self, path: Path, shown: Config, offered: Sequence[Part]) -> list[str]:
        file: Scenario | SavedPart
        stimulus: Stimulus
        if is_scenario(path):
            stimulus = file = scenario = load_scenario(path)
            config = self.upload.config_for(file, shown, offered)
            notices = [_LOWEST_CHIP_ONLY] * (scenario.chips(config) > 1)
        else:
            log_file = LogFile(path, self.upload.log_options())
            file = log_file.saved_part
            config = self.upload.config_for(file, shown, offered)
            stimulus = log = log_file.read(config)
            notices = [] if log.is_trace else _taken(log)
        if file.part and own_part(file, offered) != config.part:
            notices.insert(0, f"It names {file.part}, and is played on {config.part.name}.")
        super().__init__(config)
        tap = _Tap(config)
        stimulus.play(tap, self.trace.add)
        if isinstance(stimulus, Log):
            ask_for_shunt(self.upload, stimulus, config, tap.events)
        self.given, self.end_us = tap.given, tap.now_us
        return [*notices, *stimulus.notices]

    @property
    def events(self) -> Sequence[Event]:
        return self._target.events

    @property
    def ended(self) -> str:
        return "The file has ended." if self._target.now_us >= self.end_us else ""

    @property
    def view(self) -> View:
        target = self._target
        _, inputs = self.trace.row(self.trace.index_at(target.now_us))
        return view_from_pins(self.config, target.now_us, inputs, outputs_of(target), *logic_of(target))

    def step(self, limit_us: int) -> int:
        before_us = self._target.now_us
        next_us = self.given.row(self._next)[0] if self._next < len(self.given) else self.end_us
        self._target.advance(min(limit_us, next_us - before_us), until_change=True)
        self._apply_due_rows()
        return self._target.now_us - before_us

    def _apply_due_rows(self) -> None:
        while self._next < len(self.given) and (row := self.given.row(self._next))[0] <= self._target.now_us:
            self._target.apply(row[1])
            self._next += 1


def _taken(log: Log) -> list[str]:
    summary = log.summary()
    columns = "; ".join(
        f"{role} from {', '.join(repr(column['name'] or column['column']) for column in own)}"
        for role, own in groupby(summary["columns"], itemgetter("role"))
    )
    sign = summary["discharge_sign"]
    return [f"Took {columns}.", *([f"Discharge is {sign}."] if sign else [])]
