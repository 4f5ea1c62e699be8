"""A lesson, as its file gives it."""

import re
from dataclasses import dataclass

from ..._parts import Config
from ..figures import figures
from ..live_pack import capacitors_of
from .condition import Condition
from .setup import Setup

FIGURE = re.compile(r"\{\{(\w+)\}\}|\{(\w+)\}")  # doubled braces stand for themselves


def controls_of(config: Config) -> list[str]:
    """What a step can point at. The page marks that control, and scrolls to it."""
    optional = ["temperature"] * bool(config.thermistor) + ["capacitors"] * bool(capacitors_of(config))
    return ["cells", "load", "charger", "short", "cut_wire", "speed", *optional]


def filled(text: str, config: Config) -> str:
    """With the part's own value for each `{v_det1}`."""
    values = figures(config)
    return FIGURE.sub(lambda found: values[found[2]] if found[2] else found[0][1:-1], text)


@dataclass(frozen=True)
class Prediction:
    ask: str
    choices: tuple[str, ...]
    answer: int  # from 0
    because: str


@dataclass(frozen=True)
class Mistake:
    when: Condition
    say: str
    back_to: int | None  # a step, from 0


@dataclass(frozen=True)
class Step:
    """Done once `until` has held for `hold_us` of the pack's time. Without one, it is only read."""

    say: str
    until: Condition | None
    hold_us: int
    use: tuple[str, ...]
    expected: frozenset[str]  # any other fault is a wrong move
    prediction: Prediction | None
    mistakes: tuple[Mistake, ...]


@dataclass(frozen=True, eq=False)
class Lesson:
    name: str  # in its link, and in a learner's stored progress
    title: str
    aim: str
    minutes: int
    config: Config
    start: Setup
    steps: tuple[Step, ...]
    conclusion: str
