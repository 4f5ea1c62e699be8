"""Follows a learner through a lesson."""

import re
from dataclasses import replace
from typing import Literal

from cellwarden_fw.logic.rules import Rule

from ..._parts.rules_in_words import fault_words, release_sentence
from ..._parts.signals import GATE_BITS
from ..figures import shunt_of
from ..live_pack import chemistry_of, fitted_capacitors
from .condition import Moment
from .lesson import Lesson, Step
from .progress import Progress, now_in_words
from .setup import Setup

# A step's prediction is asked before its task, and explained after it.
Phase = Literal["predict", "read", "do", "explain", "finished"]

# In terms of the controls, by how a fault's name begins. A chip file may have other faults.
_CURES = {
    "overcharge": "lower the high cell to about {:.1f} V",
    "over_discharge": "take off any load, and raise the low cell to about {:.1f} V",
    "overcurrent|short_circuit": "switch off any short, and set the load to 0",
    "charge_overcurrent": "switch the charger off",
    ".*_temperature": "set the temperature to about 25 °C",
    "open_wire": "mend the wire, and take off any load",
}


class Tutor:
    def __init__(self, lesson: Lesson, progress: Progress) -> None:
        self.lesson = lesson
        self.progress = progress
        self._wrong_now = ""  # lasts as long as its cause
        self._sent_back = ""  # lasts until a step is done
        self._told: set[str] = set()  # the faults that were latched then, which its words cover
        self._since_us: int | None = None

    @property
    def number(self) -> int:
        """Of the step that is shown, from 0."""
        return len(self.progress.moves) - self.progress.explaining

    @property
    def step(self) -> Step:
        return self.lesson.steps[self.number]

    @property
    def phase(self) -> Phase:
        if self.progress.explaining:
            return "explain"
        if self.number == len(self.lesson.steps):
            return "finished"
        step = self.step
        if step.prediction and not (step.say and step.prediction.ask in self.progress.answers):
            return "predict"
        return "do" if step.until else "read"

    @property
    def hint(self) -> str:
        return self._wrong_now or self._sent_back

    def hold_left_us(self, now_us: int) -> int:
        """How much longer the step's condition must last, or 0 if it does not hold."""
        return 0 if self._since_us is None else max(0, self._since_us + self.step.hold_us - now_us)

    def predict(self, choice: int, moment: Moment) -> None:
        if self.phase == "predict" and (prediction := self.step.prediction):
            answer, was = {prediction.ask: prediction.choices[choice]}, self.progress
            self.progress = replace(
                was, answers={**was.answers, **answer}, first_answers={**answer, **was.first_answers}
            )
            if not self.step.say:
                self._finish_step(moment)
            self.observe(moment)

    def go_on(self, moment: Moment) -> None:
        """The learner has read what is shown."""
        if self.phase == "explain":
            self.progress = replace(self.progress, explaining=False)
        elif self.phase == "read":
            self._finish_step(moment)
        self.observe(moment)

    def observe(self, moment: Moment) -> None:
        if self.phase in ("explain", "finished"):
            return
        step, now_us = self.step, moment.view.t_us
        mistakes = [each for each in step.mistakes if each.when.holds(moment)]
        if mistakes and mistakes[0].back_to is not None:
            self.progress = replace(self.progress, moves=self.progress.moves[: mistakes[0].back_to])
            self._sent_back, self._wrong_now, self._since_us = mistakes[0].say, "", None
            self._told = {rule.name for rule, _ in moment.view.faults}
            return
        gated = (rule for rule, _ in moment.view.faults if rule.effects & GATE_BITS)
        strays = [rule for rule in gated if rule.name not in step.expected]
        untold = (
            _stray_words(rule, moment) for rule in strays if not (self._sent_back and rule.name in self._told)
        )
        self._wrong_now = mistakes[0].say if mistakes else next(untold, "")
        if mistakes or strays or self.phase != "do" or not (step.until and step.until.holds(moment)):
            self._since_us = None
            return
        # A new capacitor restarts the clock.
        self._since_us = now_us if self._since_us is None else min(self._since_us, now_us)
        if now_us - self._since_us >= step.hold_us:
            self._finish_step(moment)

    def _finish_step(self, moment: Moment) -> None:
        config, was = moment.config, self.progress
        cells_v = tuple(chemistry_of(config).voltage(charge)[0] for charge in moment.view.charges or ())
        moves = (*was.moves, Setup(cells_v, moment.controls, moment.speed, fitted_capacitors(config)))
        self._wrong_now, self._sent_back, self._since_us = "", "", None
        completed = was.completed or now_in_words() * (len(moves) == len(self.lesson.steps))
        self.progress = replace(
            was,
            moves=moves,
            explaining=bool(self.step.prediction),
            most_steps=max(was.most_steps, len(moves)),
            completed=completed,
        )


def _stray_words(rule: Rule, moment: Moment) -> str:
    config = moment.config
    middle_v, _ = chemistry_of(config).voltage(0.5)
    cure = next((words for start, words in _CURES.items() if re.match(start, rule.name)), "")
    release = release_sentence(rule, config.values, shunt_of(config))
    advice = f"To undo it, {cure.format(middle_v)}" if cure else f"It releases when {release}"
    return f"That tripped {fault_words(rule.name)}, which this step does not ask for. {advice}."
