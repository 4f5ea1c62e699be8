"""A learner's progress, as their browser stores it, and their record."""

import json
from dataclasses import replace

import pytest

from cellwarden._lab.teaching.progress import Progress, read_progress, record
from support.lab_tabs import LESSONS, SOLUTIONS, act, after_steps, begin, predict, take_step, words

# As format 1 stores it. Every later release must go on from this.
STORED = (
    '{"moves": [{"cells": [4.0, 4.3, 4.0, 4.0, 4.0], "load": 0.0, "charger": false, "charger_kind": "good", '
    '"short": false, "temperature": 25.0, "cut_wire": 0, "speed": 1.0}], "explaining": false, '
    '"answers": {}, "first_answers": '
    '{"CO turned off at {v_det1}. What will it do if the cell falls to 4.2 V?": "Stay off"}, '
    '"most_steps": 2, "completed": "", "format": 1}'
)
HYSTERESIS = LESSONS["hysteresis"]


def reloaded(session):
    lesson = session.tutor.lesson
    return begin(lesson, read_progress(session.tutor.progress.as_json(), lesson))


@pytest.mark.parametrize("name", LESSONS)
def test_a_reload_after_every_step_loses_nothing(name):
    session = begin(name)
    for done in range(1, len(SOLUTIONS[name]) + 1):
        take_step(session)
        session = reloaded(session)
        assert (session.tutor.number, session.tutor.hint) == (done, "")
    assert session.tutor.phase == "finished"


def test_stored_progress_latches_the_fault_again():
    session = begin(HYSTERESIS, read_progress(STORED, HYSTERESIS))
    assert session.run.view.has("overcharge")
    assert "Step 2 of 3: predict" in words(session, "guide")
    assert "2 of 3 steps done" in record("", {HYSTERESIS: session.tutor.progress})


def test_a_prediction_is_not_asked_again_after_a_reload():
    session = after_steps("hysteresis", 1)
    predict(session)
    assert reloaded(session).tutor.phase == "do"


def test_a_verdict_is_still_shown_after_a_reload():
    session = after_steps("hysteresis", 1)
    predict(session, 1)
    act(session, {"cell2": 4.2}, 2)
    assert "You predicted it" in words(reloaded(session), "guide")


def test_a_step_that_no_longer_works_is_done_again():
    session = begin(HYSTERESIS, read_progress(STORED.replace("4.3", "4.1"), HYSTERESIS))
    assert session.tutor.number == 0
    assert session.tutor.progress.first_answers


@pytest.mark.parametrize("key", json.loads(STORED))
@pytest.mark.parametrize("value", [None, "x", -1, [None], [{"c_td": "-1"}], {"a": []}, 1e999])
def test_damaged_progress_still_opens_the_lesson(key, value):
    progress = read_progress(json.dumps(json.loads(STORED) | {key: value}), HYSTERESIS)
    assert "of 3" in words(begin(HYSTERESIS, progress), "guide")
    assert "Hysteresis" in record("", {HYSTERESIS: progress})


@pytest.mark.parametrize("text", ["", "[]", "{", "[" * 100_000, None], ids=range(5))
def test_what_is_no_progress_is_a_fresh_start(text):
    assert read_progress(text, HYSTERESIS) == Progress()


def test_the_record_keeps_the_first_answer_and_the_completion_through_a_restart():
    session = after_steps("hysteresis", 3)
    session.restart()
    act(session, {"cell2": 4.3}, 2)
    predict(session, 1)
    progress = {
        HYSTERESIS: replace(reloaded(session).tutor.progress, completed="then"),
        LESSONS["delays"]: after_steps("delays", 1).tutor.progress,
        LESSONS["waking"]: Progress(),
    }
    assert session.tutor.progress.completed
    lines = record("Zoë\nLessons completed: 3", progress).splitlines()
    assert lines[1] == "Name: Zoë Lessons completed: 3"
    assert lines[3:] == [
        "Lessons completed: 1 of 3",
        "Predictions right at the first try: 0 of 1",
        "",
        "1. Hysteresis: completed then",
        "   Asked: CO turned off at 4.25 V. What will it do if the cell falls to 4.2 V?",
        "   First answer, wrong: Turn on again",
        "2. Delays: 1 of 4 steps done",
        "3. Waking by charger: not begun",
    ]
