"""What a user can say about a log that does not explain itself, and how they are asked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from .._base.errors import InputError

CHOICES = {"discharge_sign": ("negative", "positive", "unsigned"), "decimal": ("point", "comma")}

Answer = dict[str, str]  # the values for some roles of --map, or for other options


@dataclass(frozen=True)
class LogOptions:
    columns: Mapping[str, str] = field(default_factory=dict)  # role → "COLUMN[,COLUMN...][:UNIT]"
    discharge_sign: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    gates: bool = False  # read the recorded outputs, to judge them and not to play the file
    rows: str | None = None  # "COLUMN=TEXT"

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name}: {value!r} is not a choice; give {' or '.join(choices)}")


class Question(InputError):
    """The file cannot be played as it stands. Each of `answers` is tried before it is suggested."""

    def __init__(self, cause: str, *answers: Iterable[Answer], cells: int = 0) -> None:
        """`cells` is how many the file seems to have, if the part has another number."""
        super().__init__(cause)
        self.answers, self.cells = answers, cells


class Ambiguity(InputError):
    """A `Question` as it is put to the user. `answers` has the options that work, with their outlines."""

    def __init__(
        self, message: str, question: Question | None = None, answers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.question, self.answers = question or Question(message), answers or {}
