"""Reads lesson files: the lab's own, and a teacher's."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._base.errors import InputError, did_you_mean
from ..._base.files import File, reading
from ..._base.toml import Table, read_toml, refuse_newer
from ..._parts import Config, configure
from ..._parts.chip_file import is_chip_file
from ..figures import figures
from .condition import Condition, fault_names
from .lesson import FIGURE, Lesson, Mistake, Prediction, Step, controls_of, filled
from .setup import read_setup

_FORMAT = 1
_OWN_FOLDER = Path(__file__).with_name("lessons")
_MAX_BYTES = 100_000
_KEYS = ("format", "title", "aim", "minutes", "part", "conclusion", "settings", "start", "step")
_PREDICTION_KEYS = ("ask", "choices", "answer", "because")
_STEP_KEYS = (*_PREDICTION_KEYS, "say", "until", "hold", "use", "allow", "mistake")


def load_lessons(folder: File | None = None) -> dict[str, Lesson]:
    """The lab's lessons and then those in `folder`, by name. One of the same name takes the other's place."""
    return _read_folder(_OWN_FOLDER) | ({} if folder is None else _read_folder(folder))


def _read_folder(folder: File) -> dict[str, Lesson]:
    try:
        listed = list(Path(folder).iterdir()) if str(folder) else []
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}; give a folder of lesson files") from None
    # Editors and archivers leave hidden copies beside the real files.
    paths = [path for path in listed if path.suffix.lower() == ".toml" and path.name[0] not in ".~"]
    if not paths:
        raise InputError(f"{str(folder)!r} has no lessons; each is a file whose name ends in .toml")
    lessons: dict[str, Lesson] = {}
    for path in sorted(paths, key=lambda each: re.sub(r"\d+", lambda n: n[0].zfill(9), each.name.lower())):
        lesson = read_lesson(path)
        if lessons.setdefault(lesson.name, lesson) is not lesson:
            raise InputError(f"{path}: another file also gives the link ?lesson={lesson.name}; rename one")
    return lessons


def read_lesson(file: File) -> Lesson:
    with reading(file) as path:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError("it is over 100 kB, too large for a lesson; move it out of the folder")
        document = read_toml(
            path, 'with text inside plain quotes, as in title = "Hysteresis"', has_prose=True
        )
        refuse_newer(document, _FORMAT)
        if "rule" in document or "parameters" in document:
            raise InputError("it is a chip file, not a lesson; move it into a folder within this one")
        if type(document.get("format")) is not int or document["format"] != _FORMAT:
            raise InputError(f"its format is missing or wrong; write format = {_FORMAT} on its first line")
        top = Table(document, "", _KEYS)
        _require(top, "title", "aim", "minutes", "part", "conclusion", "step")
        config = _config(top, path.parent)
        steps: list[Step] = []
        for table in _tables(top, "step", "step", _STEP_KEYS):
            steps.append(_step(table, config, steps))
        return Lesson(
            _name(path),
            " ".join(filled(_prose(top, "title", config), config).split()),
            _prose(top, "aim", config),
            top.whole("minutes", 1, 600) or 0,
            config,
            read_setup(document.get("start", {}), "start", config),
            tuple(steps),
            _prose(top, "conclusion", config),
        )


def _name(path: Path) -> str:
    """A number in front only orders the files, so a link outlives a change of order."""
    words = re.findall(r"[^\W_]+", path.stem.lower())
    return "-".join(words[1:] if len(words) > 1 and words[0].isdigit() else words) or "lesson"


def _require(table: Table, *keys: str) -> None:
    for key in keys:
        if key not in table:
            place = " above the first line in square brackets" * (key in _KEYS)
            raise InputError(
                f"{table.name(key)} is missing; add {'a [[step]]' if key == 'step' else f'it{place}'}"
            )


def _config(top: Table, folder: Path) -> Config:
    part, settings = top.text("part") or "", top.entries.get("settings", {})
    given = Table(settings, "settings", settings if isinstance(settings, dict) else ()).entries
    return configure(folder / part if is_chip_file(part) else part, {k: str(v) for k, v in given.items()})


def _tables(parent: Table, key: str, heading: str, keys: tuple[str, ...]) -> Iterator[Table]:
    entries = parent.entries.get(key, [])
    if key in parent and not (
        entries and isinstance(entries, list) and all(type(e) is dict for e in entries)
    ):
        raise parent.refuse(key, f"write [[{heading}]], in double brackets, above each one")
    for number, each in enumerate(entries, 1):
        yield Table(each, parent.name(f"{key} {number}").replace(" in ", " of "), keys)


def _prose(table: Table, key: str, config: Config) -> str:
    return _checked(table.entries[key], table.name(key), config) if key in table else ""


def _checked(text: Any, where: str, config: Config) -> str:
    """It may run over several lines, and a blank one begins a paragraph."""
    if not (isinstance(text, str) and text.strip()):
        raise InputError(f"{where} is {str(text)[:40]!r}; give some text, in quotes")
    known = figures(config)
    for _, name in FIGURE.findall(text):
        if name and name not in known:
            raise InputError(
                f"{where}: {config.part.name} has no figure {{{name[:40]}}}; double the braces to show them, "
                f"or {did_you_mean(name[:40], known)}"
            )
    return "\n".join(" ".join(paragraph.split()) for paragraph in re.split(r"\n\s*\n", text.strip()))


def _condition(table: Table, key: str, config: Config) -> Condition:
    text = table.entries[key]
    if not isinstance(text, str):
        raise table.refuse(key, 'give a condition in quotes, such as "not DO and load > 5A"')
    try:
        return Condition(text, config)
    except InputError as error:
        raise InputError(f"{table.name(key)}: {error}") from None


def _words(table: Table, key: str, choices: list[str]) -> tuple[str, ...]:
    """One word, or a list of them."""
    given = table.entries.get(key, [])
    words = tuple(str(each).strip().lower() for each in (given if isinstance(given, list) else [given]))
    for word in words:
        if word not in choices:
            raise InputError(f"{table.name(key)} has {word[:40]!r}; {did_you_mean(word[:40], choices)}")
    return words


def _step(table: Table, config: Config, earlier: list[Step]) -> Step:
    prediction = _prediction(table, config) if any(key in table for key in _PREDICTION_KEYS) else None
    if prediction and any(step.prediction and step.prediction.ask == prediction.ask for step in earlier):
        raise table.refuse("ask", "an earlier step asks the same, so word this one otherwise")
    if "until" in table or not prediction:
        _require(table, "say")
    if "hold" in table:
        _require(table, "until")
    until = _condition(table, "until", config) if "until" in table else None
    # A fault that an earlier step waited for stays expected until a step waits for its release.
    latched: dict[str, bool] = {}
    for step in earlier:
        latched |= step.until.faults if step.until else {}
    expected = {name for name, wanted in latched.items() if wanted} | set(until.faults if until else ())
    mistakes = _tables(table, "mistake", "step.mistake", ("when", "say", "back_to"))
    return Step(
        _prose(table, "say", config),
        until,
        round((table.quantity("hold", "s", 0, 60) or 0) * 1e6),
        _words(table, "use", controls_of(config)),
        frozenset(expected.union(_words(table, "allow", fault_names(config)))),
        prediction,
        tuple(_mistake(each, config, len(earlier)) for each in mistakes),
    )


def _prediction(table: Table, config: Config) -> Prediction:
    _require(table, *_PREDICTION_KEYS)
    given = table.entries["choices"]
    if not (isinstance(given, list) and 2 <= len(given) <= 6):
        raise table.refuse("choices", 'give a list of two to six, such as ["CO", "DO"]')
    choices = tuple(_checked(each, table.name("choices"), config) for each in given)
    answer = table.whole("answer", 1, len(choices)) or 1
    return Prediction(_prose(table, "ask", config), choices, answer - 1, _prose(table, "because", config))


def _mistake(table: Table, config: Config, earlier_steps: int) -> Mistake:
    _require(table, "when", "say")
    if "back_to" in table and not earlier_steps:
        raise table.refuse("back_to", "the first step has none before it, so leave this out")
    back_to = table.whole("back_to", 1, earlier_steps)
    return Mistake(_condition(table, "when", config), _prose(table, "say", config), back_to and back_to - 1)
