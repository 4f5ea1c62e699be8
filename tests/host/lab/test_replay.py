"""Files that are dropped on the page."""

import pytest

from cellwarden import InputError
from cellwarden._lab import replay
from cellwarden._lab.questions import Undecided
from cellwarden._lab.replay import Replay
from cellwarden._lab.session import Session
from cellwarden._lab.upload import Upload
from cellwarden._parts import configure
from support.chip_files import DW01A
from support.lab_tabs import act, words
from support.paths import DEMO

DEMO_BYTES = DEMO.read_bytes()


@pytest.fixture
def session():
    return Session(configure("BM3550-TNDB"))


def drop(session, upload):
    session.upload = upload
    session.start_replay(Replay(upload, session.config, list(session.parts.values())))


def trips(session):
    session.advance(10**11)
    return [(event.t_us, event.cause) for event in session.run.events if not event.on and event.cause]


def log(amps, cells=5, time="Time (s)", step=1):
    names = ",".join(f"Cell {n + 1} (V)" for n in range(cells))
    rows = (f"{t * step},{-amps * (t > 2)}" + f",{3.9 - 0.2 * (t > 2):.2f}" * cells for t in range(12))
    return Upload("pack.csv", "\n".join([f"{time},Current (A),{names}", *rows]).encode())


def test_a_replay_gives_the_events_that_run_does(session, cli):
    drop(session, Upload("demo.csv", DEMO_BYTES))
    session.advance(700_000)
    assert "500 ms of 1 s" in words(session, "delays")
    assert "Charging at 4.0 A" in words(session, "pack")
    session.advance(10**9)
    assert session.run.ended
    expected = cli("run", DEMO, "--part", "BM3550-TNDB", "--json").json["events"]
    assert [event.t_us for event in session.run.events] == [event["t_us"] for event in expected]
    with pytest.raises(InputError, match="only on the simulated pack"):
        session.set_cell(1, 4)


@pytest.mark.parametrize("part", ["BM3540-TNDB", DW01A], ids=["catalogue", "chip file"])
def test_a_saved_run_replays_with_its_trip_on_a_page_that_shows_another_chip(part):
    session = Session(configure(part, {"c_td": "10nF"} if part != DW01A else {}))
    act(session, {"load_a": 30}, 0.5)
    saved = [(event.t_us, event.cause) for event in session.run.events if not event.on]
    name, text, _ = session.saved_run()
    session.choose_part("BM3550-TNDB")
    session.set_component("c_td", "1uF")
    drop(session, Upload(name, text.encode()))
    assert trips(session) == saved != []
    assert session.run.notices == []


def test_a_large_current_asks_for_the_shunt_and_does_not_show_a_short_circuit(session):
    with pytest.raises(Undecided, match="reaches 180 A") as asked:
        drop(session, log(180))
    small, usual = asked.value.answers
    assert (small.words, small.outcome) == ("Use 0.5 mΩ", "allows a discharge of 200 A")
    drop(session, small.upload)
    session.advance(5_000_000)
    assert "Discharging at 180 A" in words(session, "pack")
    assert trips(session) == []
    drop(session, usual.upload)
    assert trips(session) == [(3_000_300, "short_circuit")]


def test_a_current_that_trips_nothing_is_not_asked_about(session):
    drop(session, log(15))
    assert trips(session) == []


def test_the_shunt_may_be_given_as_run_takes_it_and_does_not_outlive_the_log(session):
    drop(session, Upload("pack.csv", log(180).data, "--set r_sense=1mOhm"))
    assert trips(session) == [(4_000_000, "overcurrent_1")]
    session.restart()
    assert (session.upload, session.config.r_sense_ohm) == (None, 0.005)


def test_choosing_the_part_that_a_refusal_asks_for_keeps_the_file_and_its_shunt(session):
    with pytest.raises(InputError, match="choose a BM3560 part"):
        drop(session, log(180, cells=6).with_setting("r_sense", "0.5mOhm"))
    session.choose_part("BM3560-TNDB")
    drop(session, session.upload)
    assert (session.config.part.cells, session.config.r_sense_ohm, trips(session)) == (6, 0.0005, [])


def test_a_part_that_fits_is_offered_first_and_takes_all_the_cells_back(session):
    with pytest.raises(Undecided) as asked:
        drop(session, log(2, cells=6))
    fitting, five_cells = asked.value.answers
    assert fitting.words == "Play it on BM3560-TNDB"
    drop(session, five_cells.upload)
    session.choose_part("BM3560-TNDB")
    drop(session, session.upload)
    assert len(session.run.view.cells_v) == 6


def test_the_part_that_is_offered_suits_the_chemistry_of_the_one_shown():
    with pytest.raises(Undecided) as asked:
        drop(Session(configure("BM3550-BFGB")), log(2, cells=6))
    assert asked.value.answers[0].words == "Play it on BM3560-BFGB"


def test_a_question_of_the_log_reader_comes_with_answers_that_play(session):
    with pytest.raises(Undecided, match=r"pack.csv: 'time' has no unit") as asked:
        drop(session, log(2, time="time", step=101))
    drop(session, asked.value.answers[0].upload)
    assert (session.upload.options, session.run.end_us) == ("--map time=time:ms", 1_111_000)


def test_a_scenario_is_replayed_with_its_settings_at_a_speed_that_suits_it(session):
    text = b'format = 1\nduration = "3000s"\n[settings]\nc_td = "10nF"\n[[step]]\nat = "1s"\nload = "30A"\n'
    session.set_component("c_td", "1uF")
    drop(session, Upload("stall.TOML", text))
    assert session.speed == 100
    assert trips(session) == [(1_100_000, "overcurrent_1")]
    drop(session, session.upload.with_setting("c_td", "22nF"))
    assert trips(session) == [(1_220_000, "overcurrent_1")]


def test_a_log_is_played_with_the_capacitors_on_the_page(session):
    session.set_component("c_td", "47nF")
    drop(session, Upload("demo.csv", DEMO_BYTES))
    assert session.config.values["t_ovd"] == 470_000


@pytest.mark.parametrize(
    ("upload", "error"),
    [
        (Upload("empty.csv", b""), "empty.csv"),
        (Upload("../photo.png", b"\x89PNG\r\n\x1a\n\0\0\0" * 20), "photo.png"),
        (Upload("a.toml", b"format = 9"), "a.toml: its format is 9"),
        (Upload("big.csv", DEMO_BYTES * 100), "cellwarden run"),
        (Upload("a.csv", DEMO_BYTES, "--plot x.png"), "unrecognized arguments"),
        (Upload("a.csv", DEMO_BYTES, "--map 'time"), "not closed"),
        (Upload("a.csv", DEMO_BYTES, settings={"r_sense": "big"}), "r_sense: 'big' is not a value"),
    ],
)
def test_a_bad_upload_is_refused_under_its_own_name(session, monkeypatch, upload, error):
    monkeypatch.setattr(replay, "MAX_UPLOAD_BYTES", 10_000)
    with pytest.raises(InputError, match=error) as caught:
        drop(session, upload)
    assert "cellwarden-lab-" not in str(caught.value)


def test_a_dropped_file_may_name_a_catalogue_part_but_opens_no_other_file(session):
    def scenario(part):
        return Upload("s.toml", f"format = 1\nduration = 1\npart = '{part}'".encode())

    for upload in (
        scenario(DW01A),
        Upload("a.csv", f"# cellwarden_format = 1\n# part = {DW01A}\n".encode() + DEMO_BYTES),
    ):
        drop(session, upload)
        assert session.run.notices[0].endswith("and is played on BM3550-TNDB.")
    drop(session, scenario("bm209 rhha"))
    assert session.config.part.name == "BM209RHHA"
