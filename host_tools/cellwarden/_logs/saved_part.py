"""The comments in which a recording names its part and settings, as the lab's saved runs do."""

import re
from itertools import dropwhile, takewhile
from pathlib import Path
from typing import NamedTuple

from .._base.errors import InputError
from .._parts import Config, Part
from .._parts.catalogue import as_typed
from .text_source import Source

_FORMAT = 1
_MARK = "cellwarden_format"
_ENTRY = re.compile(r"#?\s*([A-Za-z][\w-]*)\s*=\s*(.*?)[\s,;|]*")


class SavedPart(NamedTuple):
    name: str  # of the recording
    part: str | None
    settings: dict[str, str]


def saved_name(part: Part) -> str:
    """A separator in a chip file's name would start a cell of its own in a spreadsheet."""
    return re.sub(r"[^\w .+-]", "_", Path(as_typed(part)).name)


def saved_lines(config: Config) -> str:
    entries = {_MARK: str(_FORMAT), "part": saved_name(config.part)}
    entries |= {key: "".join(value.split()) for key, value in config.settings.items()}
    return "".join(f"# {key} = {value}\n" for key, value in entries.items())


def read_saved_part(source: Source, name: str) -> SavedPart:
    """Other programs write `# key = value` too, so only the lines that follow the mark count."""
    lines = filter(str.strip, ((source.separator or " ").join(filter(None, row)) for row in source.head))
    marked = dropwhile(lambda entry: not entry or entry[1].lower() != _MARK, map(_ENTRY.fullmatch, lines))
    entries = {entry[1].lower(): entry[2] for entry in takewhile(bool, marked) if entry}
    if (version := entries.pop(_MARK, str(_FORMAT))) != str(_FORMAT):
        raise InputError(
            f"its {_MARK} is {version[:20]} and this cellwarden reads {_FORMAT}; upgrade cellwarden"
        )
    return SavedPart(name, entries.pop("part", None), entries)
