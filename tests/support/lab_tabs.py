"""Works a lab's tab without a browser."""

import html
import re

from cellwarden._lab.screen import Screen
from cellwarden._lab.session import Session
from cellwarden._lab.teaching.lesson_file import load_lessons
from cellwarden._parts import configure

LESSONS = load_lessons()
READ = ({}, 0)

# For each step: what a learner who follows its words does, and then for how many seconds they wait.
SOLUTIONS = {
    "what-the-chip-is-for": [
        *[READ] * 3,
        ({"cell2": 4.3}, 2),
        ({"cell2": 3.8}, 1),
        ({"load_a": 10}, 2),
        READ,
        ({"load_a": 30}, 2),
        ({"load_a": 0}, 1),
    ],
    "hysteresis": [({"cell2": 4.3}, 2), ({"cell2": 4.2}, 2), ({"cell2": 4.1}, 1)],
    "delays": [({"cell1": 2.7}, 1), ({"cell1": 3.0}, 1), ({"c_td": "47nF"}, 1), ({"cell1": 2.7}, 1)],
    "current-stages": [
        ({"load_a": 30}, 3),
        ({"load_a": 0}, 1),
        ({"load_a": 50}, 1),
        ({"load_a": 0}, 1),
        ({"speed": 1e-4}, 0),
        ({"short": True}, 0.001),
    ],
    "latching": [({"short": True}, 1), ({"short": False}, 2), ({"load_a": 0}, 1)],
    "waking": [({"cell4": 2.7}, 2), ({"cell4": 2.9}, 2), ({"charger": True}, 1)],
    "temperature": [
        ({"temp_c": 60}, 1),
        ({"charger": False, "load_a": 5}, 1),
        ({"temp_c": 85}, 1),
        ({"load_a": 0, "temp_c": -10}, 1),
    ],
    "open-wire": [({"cut_wire": 3}, 1), ({"cut_wire": 0}, 1), ({"load_a": 0}, 1)],
    "balancing": [
        ({"cell1": 4.08}, 1),
        ({"speed": 1e3}, 30_000),
        ({"speed": 1, "cell1": 4.1, "cell2": 4.15}, 1),
    ],
    "body-diodes": [({"cell5": 4.4}, 2), ({"load_a": 5}, 2)],
    "a-whole-charge": [({"charger": True}, 1), ({"speed": 1e3}, 5000)],
}


def begin(lesson, progress=None):
    session = Session(configure("BM209RHHA"), lessons=LESSONS)
    session.start_lesson(LESSONS.get(lesson, lesson), progress)
    return session


def act(session, actions, wait_s):
    for key, value in actions.items():
        if key.startswith("cell"):
            session.set_cell(int(key[4:]), value)
        elif key.startswith("c_"):
            session.set_component(key, value)
        elif key == "speed":
            session.set_speed(value)
        else:
            session.set_controls(**{key: value})
    session.advance(round(wait_s * 1e6))


def predict(session, choice=0):
    if session.tutor.phase == "predict":
        session.tutor.predict(choice, session.moment)


def take_step(session):
    """As the step's words say."""
    tutor = session.tutor
    predict(session)
    is_read = tutor.phase == "read"
    act(session, *SOLUTIONS[tutor.lesson.name][tutor.number])
    if is_read or tutor.phase == "explain":
        tutor.go_on(session.moment)


def after_steps(name, count):
    session = begin(name)
    for _ in range(count):
        take_step(session)
    return session


def markup(session, region, narrow=False):
    return "".join(Screen(session).regions(narrow)[region])


def words(session, region, narrow=False):
    """As they are read on the page."""
    text = re.sub(r"</?(span|tspan|b|a)\b[^>]*>", "", markup(session, region, narrow))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())
