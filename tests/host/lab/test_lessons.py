"""Every lesson, done rightly and wrongly, without a browser."""

import random
import re
from dataclasses import replace

import pytest

from cellwarden._lab.drawing.guide import link_to
from cellwarden._lab.live_pack import CHARGERS, capacitors_of, most_load_a
from cellwarden._lab.teaching.setup import Setup
from support.lab_tabs import LESSONS, SOLUTIONS, act, after_steps, begin, predict, take_step, words
from support.pages import table
from support.paths import ROOT

# The lesson, the step (from 1), the wrong move, the step that it leaves the learner at, and the hint.
WRONG_MOVES = [
    ("what-the-chip-is-for", 2, {"short": True}, 2, "That tripped short circuit"),
    ("what-the-chip-is-for", 4, {"cell1": 2.6}, 4, "That tripped over-discharge"),
    ("what-the-chip-is-for", 6, {"load_a": 30}, 6, "too much for now"),
    ("what-the-chip-is-for", 8, {"short": True}, 8, "That tripped short circuit"),
    ("hysteresis", 1, {"cell2": 2.6}, 1, "That tripped over-discharge"),
    ("hysteresis", 2, {"cell2": 4.0}, 1, "came back too soon"),
    ("hysteresis", 2, {"cell2": 4.2, "load_a": 5}, 1, "came back too soon"),
    ("hysteresis", 3, {"load_a": 5}, 1, "as it does under a load"),
    ("delays", 2, {}, 1, "Too late"),
    ("delays", 3, {"cell1": 2.6}, 3, "That tripped over-discharge"),
    ("delays", 4, {"cell1": 4.4}, 4, "That tripped overcharge"),
    ("current-stages", 1, {"load_a": 50}, 1, "That tripped overcurrent 2"),
    ("current-stages", 3, {"load_a": 30}, 3, "That tripped overcurrent 1"),
    ("current-stages", 5, {"short": True}, 5, "That tripped short circuit"),
    ("current-stages", 6, {"speed": 1, "short": True}, 5, "That tripped short circuit"),
    ("current-stages", 6, {"speed": 1}, 5, "too soon to see"),
    ("latching", 1, {"load_a": 50}, 1, "That tripped overcurrent 2"),
    ("latching", 2, {"load_a": 0, "short": False}, 1, "too soon"),
    ("latching", 3, {"short": True, "load_a": 0}, 3, "Switch it off"),
    ("waking", 2, {"cell4": 3.3}, 1, "too soon"),
    ("waking", 2, {"charger": True, "cell4": 2.9}, 1, "too soon"),
    ("waking", 3, {"cell4": 3.3}, 1, "without the charger"),
    ("temperature", 1, {"cut_wire": 1}, 1, "That tripped open wire"),
    ("temperature", 1, {"temp_c": -10}, 1, "That tripped charge under-temperature"),
    ("temperature", 1, {"temp_c": 88}, 1, "too hot for now"),
    ("temperature", 1, {"load_a": 9, "temp_c": 60}, 1, "Keep the load at 0"),
    ("temperature", 2, {"temp_c": 25}, 1, "has cooled"),
    (
        "temperature",
        2,
        {"temp_c": 85, "charger": False, "load_a": 5},
        2,
        "about 60 °C",
    ),
    ("temperature", 2, {"short": True}, 2, "That tripped short circuit"),
    ("temperature", 3, {"load_a": 0, "temp_c": 85}, 3, "a pack that is discharging"),
    ("temperature", 3, {"load_a": 30}, 3, "That tripped overcurrent 1"),
    ("temperature", 4, {"temp_c": -10}, 4, "Set the load to 0"),
    ("temperature", 4, {"cell1": 2.6}, 4, "That tripped over-discharge"),
    ("open-wire", 1, {"short": True}, 1, "That tripped short circuit"),
    ("open-wire", 2, {"load_a": 0, "cut_wire": 0}, 1, "too soon"),
    ("open-wire", 3, {"cut_wire": 2, "load_a": 0}, 3, "Mend it"),
    ("balancing", 1, {"cell1": 4.1, "cell2": 4.1}, 1, "Lower one"),
    ("balancing", 1, {"cell1": 4.45}, 1, "gently"),
    ("balancing", 2, {"cell1": 4.45}, 1, "gently"),
    ("delays", 1, {"c_td": "1nF", "cell1": 2.7}, 1, "too short to beat"),
    ("balancing", 2, {"cell1": 3.8, "speed": 1e3}, 1, "do it alone"),
    ("balancing", 3, {"cell1": 4.45, "cell2": 4.1}, 3, "That tripped overcharge"),
    ("body-diodes", 2, {"cell5": 4.0}, 1, "CO is on again"),
    ("body-diodes", 2, {"load_a": 21}, 2, "That tripped overcurrent 1"),
    ("a-whole-charge", 1, {"load_a": 5, "charger": True}, 1, "Set it to 0"),
    ("a-whole-charge", 2, {"cell3": 4.4}, 2, "too far ahead"),
    ("a-whole-charge", 2, {"charger": False}, 2, "must be charging"),
]


@pytest.mark.parametrize("name", LESSONS)
def test_each_step_waits_for_the_learner_and_passes_when_followed(name):
    session = begin(name)
    for number in range(len(SOLUTIONS[name])):
        act(session, {}, 2)
        assert f"Step {number + 1} of" in words(session, "guide")
        take_step(session)
        assert session.tutor.hint == ""
    assert "Lesson complete" in words(session, "guide")


@pytest.mark.parametrize(("name", "step", "move", "then", "hint"), WRONG_MOVES)
def test_a_wrong_move_is_named_and_does_not_pass(name, step, move, then, hint):
    session = after_steps(name, step - 1)
    predict(session)
    act(session, move, 10)
    assert hint in words(session, "guide")
    assert session.tutor.number + 1 == then


def test_every_lesson_is_tried_with_wrong_moves_and_asks_for_a_prediction():
    assert {name for name, *_ in WRONG_MOVES} == set(LESSONS)
    assert all(any(step.prediction for step in lesson.steps) for lesson in LESSONS.values())


def any_move(config, rng):
    choices = {
        f"cell{rng.randint(1, config.part.cells)}": [2.6, 2.9, 3.7, 4.1, 4.2, 4.4],
        "load_a": [0, 5, 25, most_load_a(config)],
        "charger": [False, True],
        "charger_kind": list(CHARGERS),
        "short": [False, True],
        "temp_c": [-20, 25, 60, 90],
        "cut_wire": [0, 1],
        "speed": [1e-4, 1, 1e3],
        capacitors_of(config)[0]: ["10nF", "220nF"],
    }
    key = rng.choice(list(choices))
    return {key: rng.choice(choices[key])}


@pytest.mark.parametrize("name", LESSONS)
def test_after_any_moves_the_tutor_is_steady_and_a_restart_finishes(name):
    rng = random.Random(name)
    for steps in range(len(SOLUTIONS[name])):
        session = after_steps(name, steps)
        tutor = session.tutor
        for _ in range(6):
            predict(session)
            act(session, any_move(session.config, rng), 3)
            tutor.go_on(session.moment)
            # Two steps that hand the learner back and forth would flicker.
            states = []
            for _ in range(2 * len(SOLUTIONS[name])):
                tutor.observe(session.moment)
                states.append((tutor.number, tutor.hint))
            assert len(set(states[len(states) // 2 :])) == 1
            latched = {fault.rule.name for fault in session.run.view.faults} - {"balance"}
            assert tutor.phase in ("explain", "finished") or tutor.hint or latched <= tutor.step.expected
    session.restart()
    for _ in SOLUTIONS[name]:
        take_step(session)
    assert session.tutor.phase == "finished"


@pytest.mark.parametrize(
    ("move", "cure", "words_of_it"),
    [
        ({"cell1": 4.4}, {"cell1": 3.7}, "lower the high cell to about 3.7 V"),
        ({"cell1": 2.6, "load_a": 5}, {"cell1": 3.7, "load_a": 0}, "raise the low cell to about 3.7 V"),
        ({"load_a": 50}, {"load_a": 0}, "set the load to 0"),
        ({"charger_kind": "strong"}, {"charger": False}, "switch the charger off"),
        ({"temp_c": -20}, {"temp_c": 25}, "about 25 °C"),
        ({"cut_wire": 2, "load_a": 5}, {"cut_wire": 0, "load_a": 0}, "mend the wire"),
    ],
)
def test_the_advice_for_a_wrong_trip_releases_it(move, cure, words_of_it):
    session = begin("temperature")
    act(session, move, 2)
    assert words_of_it in words(session, "guide")
    act(session, cure, 1)
    assert (session.tutor.hint, session.run.view.faults) == ("", [])


def test_a_hint_goes_once_its_cause_has():
    session = after_steps("temperature", 2)
    act(session, {"load_a": 30}, 2)
    act(session, {"load_a": 0}, 1)
    act(session, {"load_a": 5}, 1)
    assert (session.tutor.number, session.tutor.hint) == (2, "")


def test_a_pause_or_slow_motion_that_stalls_a_step_is_named_and_can_be_ended():
    session = after_steps("latching", 1)
    predict(session)
    session.paused = True
    assert "paused" in words(session, "wait")
    session.hurry()
    act(session, {"speed": 1e-4, "short": False}, 0)
    assert words(session, "wait").startswith("This step takes another 2.78 h")
    session.hurry()
    assert (session.paused, session.speed, words(session, "wait")) == (False, 1, "")


def test_passing_through_the_band_is_not_waiting_in_it():
    session = after_steps("hysteresis", 1)
    predict(session)
    for volts, wait_s in ((4.2, 0.6), (4.3, 0.1), (4.2, 0.6)):
        act(session, {"cell2": volts}, wait_s)
    assert session.tutor.phase == "do"


@pytest.mark.parametrize(("choice", "verdict"), [(1, "You predicted it"), (0, "The answer is “Stay off”")])
def test_a_prediction_comes_before_the_task_and_is_judged_after_it(choice, verdict):
    session = after_steps("hysteresis", 1)
    act(session, {"cell2": 4.2}, 5)
    assert words(session, "guide").endswith("What will it do if the cell falls to 4.2 V?")
    predict(session, choice)
    assert "Try it" in words(session, "guide")
    act(session, {}, 2)
    assert verdict in words(session, "guide")


def test_the_words_carry_the_parts_figures_and_restart_begins_again():
    assert "A delay of 4.7 s" in words(begin("delays"), "guide")
    session = after_steps("delays", 3)
    assert "only 470 ms" in words(session, "guide")
    session.restart()
    assert "4.7 s" in words(session, "guide")


def test_a_lesson_may_begin_in_slow_motion():
    assert begin(replace(LESSONS["latching"], start=Setup(speed=0.01))).speed == 0.01


def test_the_first_lesson_introduces_each_pin_before_any_other_step_uses_it():
    said = " ".join(step.say for step in next(iter(LESSONS.values())).steps)
    for pin in ("CO", "DO", "VIN", "VM"):
        assert said[: re.search(rf"\b{pin}\b", said).start()].endswith("pin ")


def test_the_manual_gives_each_lessons_link_aim_and_length():
    rows = table((ROOT / "docs/teaching.md").read_text("utf-8"), "lesson")
    assert rows == [
        [f"{number}. {lesson.title}", lesson.aim, str(lesson.minutes), f"`{link_to(lesson)}`"]
        for number, lesson in enumerate(LESSONS.values(), 1)
    ]
