"""A tab's model, without a browser."""

import random
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest

from cellwarden import parts
from cellwarden._lab import live_pack
from cellwarden._lab.session import Session
from cellwarden._parts import configure
from support.chip_files import DW01A, GUARD, written
from support.lab_tabs import markup, words

ONE_A_FAMILY = list({part.family: part.name for part in parts()}.values())


@pytest.fixture
def session():
    return Session(configure("BM3550-TNDB"))


def fiddle(session, rng):
    """Do something that the page's controls can."""
    cells = session.config.part.cells
    choices = {
        "load_a": [0, 0, 5, 30, 60],
        "charger": [False, True],
        "charger_kind": list(live_pack.CHARGERS),
        "short": [False, False, True],
        "temp_c": [-20, 25, 25, 60, 90],
        "cut_wire": [0, 0, 0, rng.randint(1, cells)],
    }
    key = rng.choice([*choices, "cell", "cell"])
    if key == "cell":
        session.set_cell(rng.randint(1, cells), rng.uniform(2.0, 4.5))
    else:
        session.set_controls(**{key: rng.choice(choices[key])})
    session.advance(rng.choice([0, 100, 20_000, 1_500_000]))


@pytest.mark.thorough
@pytest.mark.parametrize("part", [part.name for part in parts()])
def test_the_controls_reach_every_current_fault_of_every_part(part):
    def first_fault(**controls):
        session = Session(configure(part))
        session.set_controls(**controls)
        session.advance(3_000_000)
        return next((event.cause for event in session.run.events if event.cause), None)

    assert first_fault(load_a=3) is None
    assert first_fault(charger=True) is None
    assert first_fault(short=True) == "short_circuit"
    assert first_fault(load_a=1.5 * live_pack.trip_current_a(configure(part), "v_oc2")) == "overcurrent_2"
    assert first_fault(charger=True, charger_kind="strong") == "charge_overcurrent"


@pytest.mark.thorough
@pytest.mark.parametrize("part", ONE_A_FAMILY)
def test_whatever_is_done_can_be_drawn_and_run_reproduces_it(part, cli, tmp_path, monkeypatch):
    session, rng = Session(configure(part)), random.Random(part)
    session.set_component(next(key for key in session.config.components if key.startswith("c_")), "47nF")
    for turn in range(60):
        if turn % 6 == 0:
            session.set_controls(**vars(live_pack.Controls()))
            for cell in range(session.config.part.cells):
                session.set_cell(cell + 1, 3.3)
        fiddle(session, rng)
        session.set_speed(rng.choice(live_pack.SPEEDS))
        for region in ("chart", "pack", "flow"):
            drawing = markup(session, region, narrow=turn % 2)
            assert "nan" not in drawing
            ElementTree.fromstring(drawing)
        assert words(session, "gates").count("It releases") >= len({"CO", "DO"} - session.run.view.outputs)

    name, text, command = session.saved_run()
    assert command == f"cellwarden run {name}"
    monkeypatch.chdir(tmp_path)
    Path(name).write_text(text, encoding="utf-8")
    again = cli(*shlex.split(command)[1:], "--json").json["events"]
    assert len(again) > 6
    assert [(e["t_us"], e["signal"], e["on"], e.get("cause")) for e in again] == [
        (e.t_us, e.signal, e.on, e.cause) for e in session.run.events
    ]


def test_a_short_can_be_watched_in_slow_motion(session):
    session.set_speed(1e-4)
    session.set_controls(short=True)
    for _ in range(16):
        session.tick(0.125)
    assert "200 µs of 300 µs" in words(session, "delays")
    assert "DO" in session.run.view.outputs


def test_fractions_of_a_microsecond_add_up(session):
    session.set_speed(1e-5)
    for _ in range(101):
        session.tick(0.01)
    assert session.run.view.t_us == 10


def test_a_step_pauses_and_stops_at_the_end_of_a_delay(session):
    session.set_controls(short=True)
    session.step()
    session.tick(1)
    assert session.run.view.t_us == 300
    assert "Short circuit." in words(session, "gates")


def test_slow_motion_says_how_long_a_release_will_take(session):
    session.set_speed(1e-4)
    session.set_controls(short=True)
    assert words(session, "wait") == ""
    session.advance(300)
    session.set_controls(short=False)
    assert (
        words(session, "wait") == "Releasing short circuit takes another 8.33 min of your time at this speed."
    )
    session.hurry()
    assert (session.speed, words(session, "wait")) == (0.01, "")


def test_a_new_capacitor_keeps_the_pack_and_its_controls(session):
    session.set_cell(2, 3.3)
    session.set_controls(load_a=30)
    session.set_component("c_td", "10nF")
    session.advance(1_000_000)
    assert session.live_pack.resting_v[1] == pytest.approx(3.3, abs=0.001)
    assert session.run.events[-1].t_us == 100_000


def test_a_run_stops_before_it_fills_the_memory(session, monkeypatch):
    monkeypatch.setattr(live_pack, "MAX_ROWS", 20)
    session.set_controls(load_a=5)
    session.advance(10**10)
    assert "Save it" in session.run.ended
    assert len(session.run.trace) < 25


def test_a_chip_file_is_drawn_and_stays_on_offer(tmp_path):
    for path in (DW01A, written(tmp_path, GUARD)):
        session = Session(configure(path))
        name = session.config.part.name
        session.choose_part("BM209RHHA")
        session.choose_part(name)
        session.set_controls(charger=True, charger_kind="strong")
        session.set_cell(1, 4.4)
        session.advance(2_000_000)
        assert "Overcharge, cell 1" in words(session, "gates")
        assert name in words(session, "pack")
        assert "overcharge" in words(session, "chart")
        assert session.saved_run()[2].endswith(path.name)
