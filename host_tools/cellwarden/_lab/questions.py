"""What the page asks about a dropped file before it plays it, and the answers that it offers."""

from collections.abc import Sequence
from typing import NamedTuple

from .._base.errors import InputError
from .._base.units import format_quantity
from .._logs import Ambiguity, Log
from .._parts import Config, Part, configure
from .._parts.signals import Event
from .live_pack import trip_current_a
from .upload import Upload

_SHUNTS_MOHM = (10, 5, 3, 2, 1, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01)


class Answer(NamedTuple):
    words: str
    outcome: str
    upload: Upload


class Undecided(InputError):
    """The file can be played once the visitor has picked one of `answers`."""

    def __init__(self, question: str, answers: Sequence[Answer]) -> None:
        super().__init__(question)
        self.answers = answers


def readings(upload: Upload, ambiguity: Ambiguity, shown: Config, offered: Sequence[Part]) -> list[Answer]:
    """Of the parts with the file's number of cells, the one whose cell limits are nearest to those shown."""

    def distance_uv(part: Part) -> int:
        config = configure(part)
        return sum(
            abs(config.in_role(s, default=0) - shown.in_role(s, default=0)) for s in ("v_det1", "v_det2")
        )

    fitting = (part for part in offered if part.cells == ambiguity.question.cells)
    part = min(fitting, key=distance_uv, default=None)
    answers = [
        Answer(options, outline, upload.with_answer(options))
        for options, outline in ambiguity.answers.items()
    ]
    if part:
        outcome = f"protects {part.cells} cell{'s' * (part.cells > 1)}; the list of parts has others"
        answers.insert(0, Answer(f"Play it on {part.name}", outcome, upload.with_part(part)))
    return answers


def ask_for_shunt(upload: Upload, log: Log, config: Config, events: Sequence[Event]) -> None:
    """A log in amps that trips on the datasheet's shunt most likely comes from a pack with a smaller one."""
    if "current" not in log.roles or "r_sense" in config.settings:
        return
    causes = {event.cause for event in events}
    currents = [
        (each.reached_a or 0, each.limit_a, each.fault) for each in log.approaches(config) if each.limit_a
    ]
    if not any(fault in causes for _, _, fault in currents):
        return
    excess, peak_a = max((reached_a / limit_a, abs(reached_a)) for reached_a, limit_a, _ in currents)
    usual_mohm = 1000 * config.r_sense_ohm
    smaller_mohm = [mohm for mohm in _SHUNTS_MOHM if mohm * excess < usual_mohm][:1]
    first_level_a = trip_current_a(config, "v_oc1", "v_oc2", "v_short")
    answers = [
        Answer(
            f"Use {mohm:g} mΩ",
            f"allows a discharge of {format_quantity(first_level_a * usual_mohm / mohm, 'A')}",
            upload.with_setting("r_sense", f"{mohm:g}mOhm"),
        )
        for mohm in (*smaller_mohm, usual_mohm)
    ]
    raise Undecided(
        f"{upload.name} reaches {format_quantity(peak_a, 'A')}, which trips this chip on the usual shunt of "
        f"{usual_mohm:g} mΩ. Pick a shunt, or type your pack's own under Shunt.",
        answers,
    )
