"""What the page shows, and how little a frame has to send."""

import colorsys
import json
import random
import re
from itertools import combinations

import pytest

from cellwarden._charts.marks import CELL_COLOURS
from cellwarden._lab.drawing.patches import Patcher
from cellwarden._lab.screen import Screen
from cellwarden._lab.session import Session
from cellwarden._parts import configure
from support.chip_files import DW01A
from support.lab_tabs import LESSONS, SOLUTIONS, act, begin, markup, predict, take_step, words

PARTS = ["BM209RHHA", "BM3452TNDC-S16A", "BM3560-TNDB", DW01A]
SYMBOL = r"\b(?:CO|DO|VIN|VM|BAL\d|FET|[VTC]_\w+)\b"


@pytest.fixture
def session():
    return Session(configure("BM3550-TNDB"))


def applied(patch, old):
    """As lab.js does."""
    patch = [patch[each] if isinstance(each, int) else each for each in patch]
    return [piece for each in patch for piece in ([each] if isinstance(each, str) else old[slice(*each)])]


def test_patches_rebuild_whatever_was_drawn():
    rng, patcher, shown = random.Random(1), Patcher(), []
    for _ in range(500):
        wanted = rng.choices("abcd", k=rng.randint(0, 12))
        patches = patcher.patches({"region": wanted})
        shown = applied(patches["region"], shown) if patches else shown
        assert shown == wanted
    assert patcher.patches({"region": wanted}) == {}


@pytest.mark.parametrize("speed", [1e-4, 1, 1e3])
def test_a_second_of_frames_is_under_20_kb_while_a_slider_jumps_about(speed):
    session, rng = Session(configure("BM3560-TNDB")), random.Random(2)
    screen = Screen(session)
    act(session, {"charger": True, "temp_c": 40, "speed": speed}, 0)
    screen.patches(False)
    sent = 0
    for frame in range(120):  # longer than the chart is wide
        act(session, {"cell2": rng.uniform(3.9, 4.4), "load_a": 5 * (frame // 10 % 2)}, 0.1 * speed)
        sent += len(json.dumps(screen.patches(False), ensure_ascii=False, separators=(",", ":")).encode())
    assert sent / 12 < 20_000


def test_the_chart_puts_a_trip_where_it_happened_however_long_the_run(session):
    for wait_s in (0, 95, 10**5):
        act(session, {"short": False}, wait_s + 1)
        act(session, {"short": True}, 2.5)
        chart = markup(session, "chart")
        left, width = map(int, re.search(r"<svg x=[^>]* viewBox='(\d+) 0 (\d+)", chart).groups())
        trip_x = max(map(int, re.findall(r"class='trip' points='(\d+)", chart)))
        assert (trip_x - left) / width == pytest.approx(0.75, abs=0.01)
        assert left < 10_000


def test_the_picture_routes_current_through_a_body_diode(session):
    act(session, {"cell1": 4.45}, 1.1)
    assert "polyline" not in markup(session, "flow")
    act(session, {"load_a": 5}, 0)
    assert "Discharging at 5.0 A" in words(session, "pack")
    assert "535,300 455,300" in markup(session, "flow")


def test_cells_keep_their_charge_while_a_short_pulls_their_voltage_down(session):
    def fills():
        return re.findall(r"class='charge'[^>]* width='(\d+)'", markup(session, "pack"))

    act(session, {"short": True}, 0.0001)
    assert max(session.run.view.cells_v) < 3
    assert fills() == ["52"] * 5


def test_the_cells_beside_a_cut_wire_show_what_the_chip_reads(session):
    act(session, {"cut_wire": 2}, 0)
    assert words(session, "pack").count("reads") == 2


def test_no_two_cells_have_nearly_the_same_hue():
    def hls(colour):
        return colorsys.rgb_to_hls(*(value / 255 for value in bytes.fromhex(colour[1:])))

    for one, other in combinations(map(hls, CELL_COLOURS), 2):
        turn = abs(one[0] - other[0])
        # Brown is a dark orange, but nobody calls it one.
        assert min(turn, 1 - turn) > 0.08 or (max(one[0], other[0]) < 0.15 and abs(one[1] - other[1]) > 0.2)


def test_volts_across_the_shunt_come_with_their_amps(session):
    act(session, {"load_a": 25}, 0.5)
    assert "VIN 125 mV 25.0 A" in words(session, "pack")
    assert "VOC1 100 mV, 20 A" in words(session, "chart")
    assert "VOVCC −50 mV, −10 A" in words(session, "chart")
    assert "Here it is −50 mV (10 A of charge)" in words(session, "meanings")
    act(session, {"cell1": 4.45}, 2)
    assert "VIN is above 100 mV (over 20 A of discharge)" in words(session, "gates")
    assert "VIN is at least −50 mV (no more than 10 A of charge)" in words(session, "gates")


def test_a_chip_that_senses_on_vm_gives_amps_only_while_vm_measures_them():
    session = Session(configure("BM209RHHA", {"r_sense": "20mOhm"}))
    act(session, {"load_a": 2}, 0.1)
    assert "VM 40 mV 2.0 A" in words(session, "pack")
    act(session, {"short": True}, 0.1)
    assert re.search(r"VM [\d.]+ V DO", words(session, "pack"))
    trip, release = words(session, "gates").split("It releases")
    assert "A of discharge" in trip
    assert "A of" not in release


def test_a_served_temperature_delay_says_what_it_waits_for():
    session = begin("temperature")
    act(session, {"charger": False, "load_a": 5, "temp_c": 60}, 0.05)
    assert "Timing charge over-temperature" in words(session, "delays")
    act(session, {}, 1)
    assert "has served its delay, and trips as soon as VIN is at most 4 mV (no more than 800 mA" in words(
        session, "delays"
    )
    assert "progress" not in markup(session, "delays")


def assert_explained(session, narrow):
    """Every symbol in a region is marked in it, and every mark has a meaning."""
    regions = {name: "".join(pieces) for name, pieces in Screen(session).regions(narrow).items()}
    meanings = set(re.findall(r"data-means='(.*?)'", regions.pop("meanings")))
    for name, drawn in regions.items():
        marked = set(re.findall(r"tabindex='0' data-term='(.*?)'", drawn))
        text = re.sub(r"<[^>]*>", " ", re.sub(r"<tspan class='sub'[^>]*>", "_", drawn))
        assert set(re.findall(SYMBOL, text)) <= marked <= meanings, name


@pytest.mark.parametrize("part", PARTS, ids=lambda part: str(part)[-12:])
def test_every_symbol_explains_itself(part):
    session = Session(configure(part))
    for number, move in enumerate([{"cell1": 4.1}, {"temp_c": 60}, {"cell1": 4.45}, {"short": True}]):
        act(session, move, 2)
        assert_explained(session, narrow=number % 2)


@pytest.mark.parametrize("name", LESSONS)
def test_every_symbol_in_a_lesson_explains_itself(name):
    session = begin(name)
    for _ in SOLUTIONS[name]:
        assert_explained(session, narrow=False)
        predict(session)
        assert_explained(session, narrow=True)
        take_step(session)
    assert_explained(session, narrow=False)
