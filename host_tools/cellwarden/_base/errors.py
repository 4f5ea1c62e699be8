"""Errors whose message names the cause and the fix, and so needs no traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class CellwardenError(Exception):
    """The base of every error that cellwarden raises on purpose."""


class InputError(CellwardenError, ValueError):
    """A part, setting, file or option cannot be used. Exit status 2."""


class DeviceError(CellwardenError):
    """A board, interpreter or emulator is missing or has failed. Exit status 1."""


@contextmanager
def needs_extra(extra: str, purpose: str) -> Iterator[None]:
    """Wrap the imports that an extra provides, to say how to install it."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(
            f"{purpose} needs the package {error.name}, which the `{extra}` extra installs: "
            f'run pip install ".[{extra}]" in the checkout, '
            f"or install cellwarden's wheel again with [{extra}] after the file's name"
        ) from None


def printable(text: object) -> str:
    """Someone else's text, with what a terminal would obey or XML refuse spelled out as escapes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A clause that suggests the nearest choices, or lists them all if none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word.lower(), by_lower, n=3)
    if near:
        return f"did you mean {' or '.join(by_lower[name] for name in near)}?"
    return f"choose from {', '.join(by_lower.values())}"
