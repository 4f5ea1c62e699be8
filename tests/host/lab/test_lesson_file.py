"""A teacher's own lessons."""

import shutil

import pytest

from cellwarden import InputError
from cellwarden._lab.teaching.condition import Condition
from cellwarden._lab.teaching.lesson_file import load_lessons, read_lesson
from support.chip_files import DW01A
from support.lab_tabs import LESSONS, act, begin, markup, predict, words
from support.paths import ROOT

EXAMPLE = ROOT / "examples/lessons"
TEXT = """format = 1
title = "Mine"
aim = "An aim."
minutes = 3
part = "BM3550-TNDB"
conclusion = "The end."

[start]
cells = "4V"

[[step]]
say = "Go above {v_det1}."
use = "cells"
until = "overcharge"

[[step]]
ask = "Why?"
choices = ["One", "Two"]
answer = 2
because = "So."

[[step.mistake]]
when = "not overcharge"
say = "Again."
back_to = 1
"""


@pytest.fixture
def read(tmp_path):
    def changed(old="", new=""):
        assert old in TEXT
        (tmp_path / "mine.toml").write_text(TEXT.replace(old, new, 1), encoding="utf-8")
        return read_lesson(tmp_path / "mine.toml")

    return changed


def test_a_step_may_be_a_question_alone(read):
    session = begin(read())
    act(session, {"cell1": 4.3}, 2)
    predict(session, 1)
    assert words(session, "guide") == "✓ You predicted it So."
    session.tutor.go_on(session.moment)
    assert words(session, "guide") == "✓ Lesson complete The end."


@pytest.mark.parametrize("until", ["not CO", "cell1 > v_det1", "not cell_max < V_DET1"])
def test_a_fault_that_a_step_leads_to_is_no_wrong_move(read, until):
    session = begin(read(TEXT, TEXT[: TEXT.index("[[step.mistake]]")].replace('"overcharge"', f'"{until}"')))
    act(session, {"cell1": 4.3}, 2)
    assert (session.tutor.number, session.tutor.hint) == (1, "")


def test_the_example_can_be_finished():
    session = begin(load_lessons(EXAMPLE)["a-strong-charger"])
    predict(session)
    act(session, {"charger": True}, 1)
    session.tutor.go_on(session.moment)
    act(session, {"charger": False}, 1)
    assert session.tutor.phase == "finished"


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("format = 1", "format = 2\nnew = 1", "its format is 2 .* upgrade"),
        ("format = 1", "", "write format = 1"),
        ('"Mine"', "“Mine”", "not TOML.*plain quotes"),
        ("title", "titel", "unknown key 'titel'; did you mean title"),
        ('aim = "An aim."', "", "aim is missing"),
        ("minutes = 3", 'minutes = "3"', "whole number"),
        ("TNDB", "TNBD", "unknown part"),
        ("[start]", "[settings]\nc_tb = 1\n[start]", "did you mean c_td"),
        ('"4V"', '["4V"]', "cells in start .* a list of 5"),
        ('"4V"', '"40V"', "cell 1 in cells in start is '40V'; give a value from 0 V to 5.5 V"),
        ('cells = "4V"', 'charger = "on"', "charger in start is 'on'; give true or false"),
        ('cells = "4V"', "speed = 2", "power of ten"),
        ('cells = "4V"', 'load = "500A"', "load in start .* to 60 A"),
        ("{v_det1}", "{v_det}", "say in step 1: BM3550-TNDB has no figure {v_det}.*did you mean v_det"),
        ('"cells"', '"cell"', "use in step 1 has 'cell'; did you mean cells"),
        ('"overcharge"', '"overcharged"', "until in step 1: .* did you mean overcharge"),
        ('"overcharge"', '"charge_under_temperature"', "is no test"),
        ('"overcharge"', '"load = 5A"', "compare it with < or >"),
        ('"overcharge"', '"lod > 5A"', "no quantity 'lod'; did you mean load"),
        ('"overcharge"', '"load > 5V"', "not a value in A"),
        ('"overcharge"', '"load > v_oc1"', "different units"),
        ('"overcharge"', '"speed > 1/10"', "not a number"),
        ('"overcharge"', '"CO off"', '"not CO" for off'),
        ('conclusion = "The end."', "", "above the first line in square brackets"),
        ('"overcharge"', "true", "give a condition in quotes"),
        ('until = "overcharge"', 'hold = "1s"', "until in step 1 is missing"),
        ('until = "overcharge"', 'allow = "heat"', "allow in step 1 has 'heat'"),
        ("answer = 2", "answer = 3", "answer in step 2 .* from 1 to 2"),
        ('because = "So."', "", "because in step 2 is missing"),
        ('["One", "Two"]', '["One"]', "two to six"),
        ('["One", "Two"]', "[1, 2]", "give some text, in quotes"),
        ("back_to = 1", "back_to = 2", "back_to in mistake 1 of step 2 .* from 1 to 1"),
        ("[[step.mistake]]", "[step.mistake]", "double brackets"),
    ],
)
def test_an_error_names_the_file_the_place_and_the_fix(read, old, new, error):
    with pytest.raises(InputError, match=f"mine.toml: .*{error}"):
        read(old, new)


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("current > 4.9 A and current<5.1", True),
        ("cell2 >= cell1 + 190mV", True),
        ("cell2 >= cell1 + 210mV", False),
        ("not DO or not cell_max > v_det1-0.3V", False),
        ("vin > -1e-3 and temp < t_ch - 5 °C and load < i_oc1", True),
        ("short or CO and DO", True),
        ("timing overcharge", False),
        ("VIN < V_OC1 and temperature < 30C", True),
    ],
)
def test_conditions(read, text, holds):
    session = begin(read())
    act(session, {"load_a": 5, "cell2": 4.2}, 0)
    assert Condition(text, session.config).holds(session.moment) == holds


def test_a_teachers_text_stays_text(read):
    text = "<img src=x> & ${a b} {0.real} {{v_det1}} 1 - 2 </script> `x` 50% 温度"
    session = begin(read("Go above {v_det1}.", text))
    assert words(session, "guide").endswith(text.replace("{{v_det1}}", "{v_det1}"))
    assert "<img" not in markup(session, "guide")


def test_a_code_page_is_refused_and_not_guessed(tmp_path):
    (tmp_path / "a.toml").write_text(TEXT.replace("Mine", "Урок"), encoding="cp1251")
    with pytest.raises(InputError, match="line 2 is not UTF-8"):
        load_lessons(tmp_path)


def test_a_lesson_may_use_a_chip_file(read, tmp_path):
    (tmp_path / "chips").mkdir()
    shutil.copy(DW01A, tmp_path / "chips")
    text = TEXT.replace("BM3550-TNDB", "chips/dw01a.toml").replace("{v_det1}", "the limit")
    session = begin(read(TEXT, text))
    act(session, {"cell1": 4.4}, 1)
    assert session.tutor.number == 1
    shutil.copy(DW01A, tmp_path)
    with pytest.raises(InputError, match=r"dw01a.toml: it is a chip file"):
        load_lessons(tmp_path)


def test_a_folders_lessons_follow_the_labs_and_may_replace_one(tmp_path):
    for name in ("10 Later.TOML", "9-früh.toml", "hysteresis.toml", "._9-früh.toml", "notes.txt"):
        (tmp_path / name).write_text(TEXT if name[0] not in "._n" else "?", encoding="utf-8")
    lessons = load_lessons(tmp_path)
    assert list(lessons) == [*LESSONS, "früh", "later"]
    assert lessons["hysteresis"].title == "Mine"
    (tmp_path / "later.toml").write_text(TEXT, encoding="utf-8")
    with pytest.raises(InputError, match="rename one"):
        load_lessons(tmp_path)


def test_the_command_refuses_a_bad_folder_before_serving(cli, tmp_path):
    def refusal(*more):
        outcome = cli("lab", "--no-browser", "--lessons", *more)
        assert outcome.status == 2
        return outcome.err

    assert "has no lessons" in refusal(tmp_path)
    assert "has no lessons" in refusal("")
    assert "give a folder" in refusal(tmp_path / "none")
    assert "give a folder" in refusal(DW01A)
    assert "leave out --port" in refusal(EXAMPLE, "--port", tmp_path / "none")
