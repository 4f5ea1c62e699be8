"""What a learner has done. Their browser stores it, so the server keeps nothing about anyone."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

from ..._base.errors import printable
from .lesson import Lesson, filled
from .setup import Setup, read_setup

_FORMAT = 1


@dataclass(frozen=True)
class Progress:
    """In one lesson. The last three are for the record, and outlive a restart."""

    moves: tuple[Setup, ...] = ()  # the controls as each step was finished
    explaining: bool = False  # the last of those steps has a verdict that is still to be read
    answers: Mapping[str, str] = field(default_factory=dict)  # by question
    first_answers: Mapping[str, str] = field(default_factory=dict)
    most_steps: int = 0
    completed: str = ""  # when it first was

    def restarted(self) -> "Progress":
        return replace(self, moves=(), explaining=False, answers={})

    def as_json(self) -> str:
        return json.dumps(vars(self) | {"format": _FORMAT, "moves": [move.as_table() for move in self.moves]})


def now_in_words() -> str:
    return datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z")


def read_progress(text: object, lesson: Lesson) -> Progress:
    """As much as still fits the lesson, which its teacher may have changed since."""
    try:
        stored = json.loads(str(text))
    except (ValueError, RecursionError):
        return Progress()
    if not isinstance(stored, dict) or stored.get("format") != _FORMAT:
        return Progress()
    moves = []
    try:
        for entries in stored["moves"][: len(lesson.steps)]:
            moves.append(read_setup(entries, "a stored step", lesson.config))
    except (ValueError, TypeError, KeyError):
        pass  # the lesson goes on from the last step that could be read
    choices = {step.prediction.ask: step.prediction.choices for step in lesson.steps if step.prediction}

    def answers(key: str) -> dict[str, str]:
        given = stored[key] if isinstance(stored.get(key), dict) else {}
        return {ask: choice for ask, choice in given.items() if choice in choices.get(ask, ())}

    most_steps, completed = stored.get("most_steps"), stored.get("completed")
    asked = lesson.steps[len(moves) - 1].prediction if moves else None
    return Progress(
        tuple(moves),
        bool(stored.get("explaining") and asked and asked.ask in answers("answers")),
        answers("answers"),
        answers("first_answers"),
        most_steps if type(most_steps) is int and 0 <= most_steps <= len(lesson.steps) else len(moves),
        printable(completed[:40]) if isinstance(completed, str) else "",
    )


def record(learner: str, progress: Mapping[Lesson, Progress]) -> str:
    """Plain text, to hand in."""
    name = printable(" ".join(learner.split())) or "not given"
    return (
        f"Record of lessons in the cellwarden lab\nName: {name}\nDate: {now_in_words()}\n{summary(progress)}"
    )


def summary(progress: Mapping[Lesson, Progress]) -> str:
    lines, verdicts = [], []
    for number, (lesson, each) in enumerate(progress.items(), 1):
        begun = f"{each.most_steps} of {len(lesson.steps)} steps done"
        state = f"completed {each.completed}" if each.completed else begun
        lines.append(f"{number}. {lesson.title}: {state if each != Progress() else 'not begun'}")
        for prediction in filter(None, (step.prediction for step in lesson.steps)):
            if choice := each.first_answers.get(prediction.ask):
                verdicts.append(choice == prediction.choices[prediction.answer])
                ask, said = (
                    " ".join(filled(text, lesson.config).split()) for text in (prediction.ask, choice)
                )
                lines += [
                    f"   Asked: {ask}",
                    f"   First answer, {'right' if verdicts[-1] else 'wrong'}: {said}",
                ]
    completed = sum(bool(each.completed) for each in progress.values())
    heading = [
        f"Lessons completed: {completed} of {len(progress)}",
        f"Predictions right at the first try: {sum(verdicts)} of {len(verdicts)}",
    ]
    return "\n".join([*heading, "", *lines, ""])
