"""A TOML file read strictly: every error names the key and what to write."""

import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .errors import InputError, did_you_mean
from .files import marked_encoding
from .units import format_quantity, not_a_time, parse_quantity, parse_seconds

_PERCENT = re.compile(r"(\d+\.?\d*|\.\d+)\s*%")
# A bare 30 or 3000 would be read in ohms or amp-hours, which is seldom what was meant.
_NEEDS_UNIT = {"Ω": '"20mOhm" or "2M"', "Ah": '"3Ah" or "3000mAh"'}


def read_toml(path: Path, syntax_fix: str, *, has_prose: bool = False) -> dict[str, Any]:
    """The caller has limited the file's size. `syntax_fix` ends the advice on a file that is not TOML."""
    data = path.read_bytes()
    try:
        text = data.decode(marked_encoding(data) or "utf-8-sig")
    except UnicodeDecodeError as error:
        if has_prose:
            number = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {number} is not UTF-8 text; save the file with that encoding") from None
        # Outside comments only ° and µ can matter, and the Windows code pages agree on those.
        text = data.decode("cp1252", errors="replace")
    # Text copied from a web page has no-break spaces.
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")
    try:
        document = tomllib.loads(text)
        repr(document)  # errors quote values, and Python refuses to print a vast integer
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = f" in {text.split(chr(10))[int(place[1]) - 1].strip()[:60]!r}" if place else ""
        raise InputError(f"it is not TOML: {error}{line}; write each key once, {syntax_fix}") from None
    return document


def refuse_newer(document: dict[str, Any], known: int) -> None:
    """Call this before any other check: a newer format may have keys that this one lacks."""
    version = document.get("format")
    if type(version) is int and version > known:
        raise InputError(f"its format is {version} and this cellwarden reads {known}; upgrade cellwarden")


class Table:
    """One table. A getter returns None for a key that is absent."""

    def __init__(self, entries: object, where: str, keys: Iterable[str]) -> None:
        if not isinstance(entries, dict):
            raise InputError(f"{where} must be a table; write [{where}] on a line above its keys")
        self.entries: dict[str, Any] = entries
        self._where = where
        keys = list(keys)
        for key in entries:
            if key not in keys:
                place = f" in {where}" if where else ""
                raise InputError(f"unknown key {key[:40]!r}{place}; {did_you_mean(key[:40], keys)}")

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def name(self, key: str) -> str:
        return f"{key} in {self._where}" if self._where else key

    def refuse(self, key: str, fix: str) -> InputError:
        return InputError(f"{self.name(key)} is {str(self.entries[key])[:40]!r}; {fix}")

    def quantity(self, key: str, unit: str, low: float, high: float) -> float | None:
        if key not in self:
            return None
        text = str(self.entries[key]).strip()
        if unit == "s":
            if text.lower().endswith("m"):  # minutes or milliseconds
                raise not_a_time(text, self.name(key))
            value = float(parse_seconds(text, self.name(key)))
        else:
            value = float(parse_quantity(text, unit, self.name(key)))
        if unit in _NEEDS_UNIT and value and re.fullmatch(r"[-+.\deE]+", text):
            raise self.refuse(key, f"give its unit, as in {_NEEDS_UNIT[unit]}")
        if not low <= value <= high:
            span = " to ".join(_shown(limit, unit) for limit in (low, high))
            hint = " (m is milli, M is mega)" if unit == "Ω" else ""
            raise self.refuse(key, f"give a value from {span}{hint}")
        return value

    def number(self, key: str, low: float, high: float) -> float | None:
        value = self.entries.get(key)
        if value is not None and not (type(value) in (int, float) and low <= value <= high):
            raise self.refuse(key, f"give a number from {low:g} to {high:g}, without quotes")
        return value

    def whole(self, key: str, low: int, high: int) -> int | None:
        value = self.entries.get(key)
        if value is not None and not (type(value) is int and low <= value <= high):
            raise self.refuse(key, f"give a whole number from {low} to {high}, without quotes")
        return value

    def share(self, key: str) -> float | None:
        if key not in self:
            return None
        match = _PERCENT.fullmatch(str(self.entries[key]).strip())
        if not match or float(match[1]) > 100:
            raise self.refuse(key, 'give a percentage from "0%" to "100%"')
        return float(match[1]) / 100

    def choice(self, key: str, choices: Iterable[str]) -> str | None:
        if key not in self:
            return None
        word = str(self.entries[key]).strip().lower()
        if word not in choices:
            raise self.refuse(key, did_you_mean(word[:40], choices))
        return word

    def text(self, key: str) -> str | None:
        value = self.entries.get(key)
        if value is not None and not (isinstance(value, str) and value.strip() and value.isprintable()):
            raise self.refuse(key, "give one line of text, in quotes")
        return value and value.strip()

    def is_off(self, key: str) -> bool:
        return str(self.entries[key]).strip().lower() in ("off", "false")


def _shown(value: float, unit: str) -> str:
    return f"{value / 86_400:g} days" if unit == "s" and value > 86_400 else format_quantity(value, unit)
