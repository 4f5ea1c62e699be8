"""What a chart shows of a run: amps, a window, a cascade's cells, and the delays that ran."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.colors import to_hex

import cellwarden
from cellwarden import InputError, Protector
from cellwarden._api import history
from cellwarden._charts import frame, plot, recording
from cellwarden._logs import log, playback
from support.chip_files import DW01A
from support.paths import DEMO, ROOT

PART = "BM3550-TNDB"
TRACE = "time_s,cell1_v,cell2_v,cell3_v,cell4_v,cell5_v,vin_v\n"


class Chart:
    def __init__(self, figure):
        self.figure = figure
        self.panels = {axis.get_ylabel(): axis for axis in figure.axes}
        self.keys = [text.get_text() for legend in figure.legends for text in legend.texts]
        self.text = "\n".join(text.get_text() for owner in (figure, *figure.axes) for text in owner.texts)

    def curve(self, panel="Current (A)"):
        return self.panels[panel].lines[0].get_data()

    def amps_at(self, *times_s):
        times_us, amps = self.curve()
        return amps[times_us.searchsorted(np.array(times_s) * 1e6, "right") - 1].tolist()

    def shaded(self, colour, panel="Current (A)"):
        return [
            tuple(path.get_extents().intervalx / 1e6)
            for bars in self.panels[panel].collections
            if list(map(to_hex, bars.get_facecolor())) == [colour]
            for path in bars.get_paths()
        ]


@pytest.fixture
def charts(monkeypatch):
    """The charts that were asked for, which are laid out but not rendered."""
    made = []
    monkeypatch.setattr(frame, "save", lambda _, make_figure: made.append(Chart(make_figure())))
    return made


@pytest.fixture
def chart(charts, tmp_path):
    def chart(file, part=None, **options):
        if isinstance(file, str):
            path = tmp_path / ("run.toml" if "duration" in file else "run.csv")
            path.write_text("format = 1\n" * (path.suffix == ".toml") + file, encoding="utf-8")
            file = path
        cellwarden.run(file, part, plot=tmp_path / "a.png", **options)
        return charts[-1]

    return chart


def shunt_trace(*rows):
    return TRACE + "".join(f"{t_s},3.7,3.7,3.7,3.7,3.7,{vin_v}\n" for t_s, vin_v in rows)


def test_amps_follow_the_shunt_and_every_limit_has_both_units(chart):
    drawn = chart(shunt_trace((0, 0.02), (1, -0.01), (2, 0)), PART, settings={"r_sense": "2mOhm"})
    assert drawn.amps_at(0.5, 1.5) == [10, -5]
    for label in ("50 A (100 mV)", "100 A (200 mV)", "250 A (500 mV)", "−25 A (−50 mV)", "2 mΩ shunt"):
        assert label in drawn.text


def test_vm_is_drawn_only_if_it_is_more_than_the_current_again(chart):
    calm = "t,U,I\n0,3.7,1\n10,3.5,10\n20,3.7,1\n30,3.7,0"
    assert list(chart(calm, PART).panels) == ["Cells (V)", "Current (A)", "CO", "DO"]
    assert "VM (V)" in chart(calm.replace(",10\n", ",30\n"), PART).panels
    assert "VM (V)" in chart(calm, "BM3452TNDC-S16A").panels  # which tells a charge by VM's level


def test_a_trace_of_vm_gives_no_current_while_a_gate_is_off(chart):
    drawn = chart("time_s,cell1_v,vm_v\n0,3.7,0.05\n1,3.7,0.2\n1.5,3.7,3.7\n2,3.7,0\n3,3.7,0", DW01A)
    np.testing.assert_equal(drawn.amps_at(0.5, 1.005, 1.2, 1.7, 2.5), [1, 4, np.nan, np.nan, 0])
    assert "unknown while a gate is off" in drawn.text


@pytest.mark.parametrize(
    "file",
    [
        'duration = "3s"\ncell.voltage = "4.6V"\nstep = [{ at = "1s", load = "2A" }]',
        "t,U,Discharge current (A)\n0,4.6,0\n1,4.55,2\n3,4.55,2",
    ],
    ids=["scenario", "log"],
)
def test_a_known_current_is_drawn_through_a_body_diode(chart, file):
    drawn = chart(file, "BM209RHHA")
    assert "at power-up" in drawn.text
    assert drawn.amps_at(0.5, 2) == pytest.approx([0, 2], abs=0.001)
    assert drawn.curve("VM (V)")[1][-1] > 0.7


def test_delays_that_tripped_and_those_that_did_not_are_told_apart(chart):
    drawn = chart(shunt_trace((0, 0), (1, 0.15), (1.4, 0), (2, 0.15), (2.2, 0), (3, 0.15), (5, 0)), PART)
    assert drawn.shaded(plot.NOT_TRIPPED) == [(1, 1.4), (2, 2.2)]
    assert drawn.shaded(plot.TRIPPED) == [(3, 4)]
    assert drawn.shaded(plot.TRIPPED, "Cells (V)") == []
    assert drawn.keys[1:] == ["delay ran, then tripped", "delay ran, no trip"]
    assert "overcurrent 1: 1 s delay ran 2 times for up to 400 ms" in drawn.text


def test_a_short_is_no_failed_overcurrent_but_a_pulse_just_before_it_counts(chart):
    drawn = chart(shunt_trace((0, 0), (0.001, 0.9), (0.0012, 0), (0.002, 0.9), (0.003, 0)), PART)
    assert drawn.shaded(plot.NOT_TRIPPED) == [(0.001, 0.0012)]
    assert drawn.shaded(plot.TRIPPED) == [(0.002, 0.0023)]


def test_a_dip_that_does_not_restart_a_delay_does_not_split_it(chart):
    rows = ((0, 4), (1, 4.3), (1.2, 4), (1.201, 4.3), (1.5, 4), (2, 4))
    drawn = chart(TRACE + "".join(f"{t_s},4,{volts},4,4,4,0\n" for t_s, volts in rows), PART)
    assert "overcharge: 1 s delay ran for 500 ms" in drawn.text


def test_thousands_of_pulses_are_counted_and_drawn_as_one(chart):
    drawn = chart(shunt_trace(*((n / 100, 0.15 * (n % 2)) for n in range(6001))), PART)
    assert "ran 3,000 times for up to 10 ms" in drawn.text
    assert len(drawn.shaded(plot.NOT_TRIPPED)) == 1


def test_a_window_enters_with_the_state_before_it(chart):
    drawn = chart(DEMO, PART, window="3.65s:4.3s")
    assert drawn.panels["DO"].get_xlim() == (3_650_000, 4_300_000)
    assert drawn.amps_at(3.65, 4.25) == [8, -4]
    assert "over-discharge, cell 2\nsince 3.6 s" in drawn.text
    assert "short circuit" not in drawn.text


@pytest.mark.parametrize(
    ("window", "ends_us"),
    [
        (":300us", (0, 300)),
        ("5s:", (5e6, 6.005e6)),
        ((1, "1500ms"), (1e6, 1.5e6)),
        ((5, "2h"), (5e6, 6.005e6)),
    ],
)
def test_either_end_of_a_window_may_be_left_open(chart, window, ends_us):
    assert chart(DEMO, PART, window=window).panels["DO"].get_xlim() == ends_us


def test_a_window_into_a_long_log_has_every_row(chart, monkeypatch):
    for module in (playback, log):
        monkeypatch.setattr(module, "CHART_ROWS", 500)
    trace = shunt_trace(*((n / 1000, n % 97 / 1000) for n in range(30_000)))
    assert "thinned" in chart(trace, PART).text
    drawn = chart(trace, PART, window="20s:20.3s")
    assert "thinned" not in drawn.text
    rows = range(20_000, 20_300)
    assert drawn.amps_at(*((n + 0.5) / 1000 for n in rows)) == pytest.approx([n % 97 / 5 for n in rows])


def test_a_late_window_is_thinned_by_its_own_length():
    table = np.column_stack((10**9 + np.arange(50_000), np.arange(50_000) % 7))
    assert len(recording.thinned(table)) > 2000


def test_a_window_into_a_scenario_is_smooth_and_changes_no_result(charts, tmp_path):
    path = tmp_path / "a.toml"
    step = '{ at = "30min", load = "5A", inrush = "45A", inrush_decay = "40ms" }'
    path.write_text(f'format = 1\nduration = "1h"\nstep = [{step}]', encoding="utf-8")
    result = cellwarden.run(path, PART, plot=tmp_path / "a.png", window="30min:1800.2s")
    assert result.trips
    assert result == cellwarden.run(path, PART)
    after_s = np.linspace(0.001, 0.199, 50)
    assert charts[0].amps_at(*1800 + after_s) == pytest.approx(5 + 40 * np.exp(-after_s / 0.04), rel=0.01)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--window=2s", "is not START:END; write it like 1.2s:1.5s"),
        ("--window=0:00:05", "is not START:END"),
        ("--window=soon:2s", "start: 'soon' is not a time"),
        ("--window=1s:2V", "end: '2V' is not a time"),
        ("--window=-1s:2s", "-1s is negative"),
        ("--window=1.2:1.5ms", "ends at 1.5 ms, which is not after its start at 1.2 s"),
        ("--window=1min:", "starts at 60 s, but the run ends at 6 s"),
    ],
)
def test_a_bad_window_is_refused_and_nothing_is_written(cli, tmp_path, words, message):
    outcome = cli("run", DEMO, "--part", PART, "--vcd", tmp_path / "a.vcd", words)
    assert (outcome.status, outcome.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in outcome.err


@pytest.mark.parametrize("function", [cellwarden.run, cellwarden.check])
def test_a_window_needs_something_to_limit(function):
    with pytest.raises(InputError, match="no effect alone; add --plot"):
        function(DEMO, PART, window="1s:2s")


def test_a_window_limits_a_checked_captures_chart_and_not_its_verdict(charts, tmp_path):
    faulty = ROOT / "examples/captures/faulty.csv"
    result = cellwarden.check(faulty, "BM3452TNDC-S16A", plot=tmp_path / "a.png", window="3.9s:5s")
    assert len(result.findings) == 4
    assert charts[0].panels["DO"].get_xlim() == (3.9e6, 5e6)
    assert [text.get_text() for gate in ("CO", "DO") for text in charts[0].panels[gate].texts] == [
        "early\novercurrent 1"
    ]


def test_a_cascades_cells_that_read_alike_share_a_key(chart):
    drawn = chart(ROOT / "examples/scenarios/cascade.toml", "BM3560-TNDB")
    assert drawn.keys[:2] == ["cells 1–8, 10–12", "cell 9"]
    assert "over-discharge, cell 9" in drawn.text


def test_of_24_different_cells_all_are_drawn_and_the_telling_ones_named(chart):
    volts = {n: 3.5 + n / 100 for n in range(1, 25)} | {20: 2.5}
    cells = "".join(f'cell.{n}.voltage = "{each}V"\n' for n, each in volts.items())
    drawn = chart(f'duration = "1s"\npack.cells = 24\n{cells}', "BM3560-TNDB")
    assert drawn.keys == ["cell 20 (tripped)", "cell 24 (went highest)", "the other 22 cells"]
    curves = [line for line in drawn.panels["Cells (V)"].lines if line.get_drawstyle() == "steps-post"]
    assert sorted(line.get_ydata()[0] for line in curves) == pytest.approx(sorted(volts.values()))


def test_a_delay_on_an_upper_chip_is_shaded(chart):
    steps = '[{ at = "1s", load = "8A" }, { at = "1.5s", load = "off" }]'
    drawn = chart(
        f'duration = "3s"\npack.cells = 18\ncell.15.voltage = "2.9V"\nstep = {steps}', "BM3560-TNDB"
    )
    assert drawn.shaded(plot.NOT_TRIPPED, "Cells (V)") == [(1, 1.5)]


@pytest.mark.parametrize("target", ["cpython", "micropython"])
def test_a_protector_draws_itself_even_once_closed(charts, tmp_path, target):
    with Protector(PART, target=target) as chip:
        for amps, duration in ((1, "50ms"), (50, "50ms"), (1, "50ms"), (50, "150ms")):
            chip.set(current_a=amps)
            chip.advance(duration)
    chip.plot(tmp_path / "a.png", window=("20ms", None))
    (drawn,) = charts
    assert drawn.amps_at(0.03, 0.07, 0.12) == [1, 50, 1]
    assert drawn.shaded(plot.NOT_TRIPPED) == [pytest.approx((0.05, 0.1), abs=2e-6)]  # a board starts at 1 µs
    assert drawn.shaded(plot.TRIPPED)[0] == pytest.approx((0.15, 0.25), abs=0.0005)


def test_a_corner_is_named_in_the_title_and_in_the_waveforms(chart, charts, tmp_path):
    assert "corner" not in chart(DEMO, PART).text
    assert (
        f"{PART} at its earliest corner" in chart(DEMO, PART, corner="earliest", vcd=tmp_path / "a.vcd").text
    )
    assert f"{PART} at its earliest corner" in (tmp_path / "a.vcd").read_text(encoding="ascii")
    Protector(PART, corner="latest").plot(tmp_path / "a.png")
    assert f"{PART} at its latest corner" in charts[-1].text


def test_a_users_own_protector_is_not_given_the_parts_delays(charts, tmp_path):
    with Protector(PART, dut=f"{ROOT / 'examples/own_protector.py'}:Adapter") as chip:
        chip.set(cell3_v=4.3)
        chip.assert_turns_off("CO", within="2s")
        chip.plot(tmp_path / "a.png")
    assert 0 in charts[0].curve("CO")[1]
    assert "after" not in charts[0].text
    assert not any("delay" in key for key in charts[0].keys)


def test_a_long_protector_keeps_old_spikes_and_recent_detail_in_bounded_memory(charts, tmp_path, monkeypatch):
    monkeypatch.setattr(history, "EXACT_ROWS", 500)
    monkeypatch.setattr(recording, "_MAX_BUCKETS", 16)
    chip = Protector(PART)
    for n in range(8000):
        chip.set(current_a=35 if n == 123 else n % 11)
        chip.advance("1ms")
    chip.plot(tmp_path / "a.png")
    chip.plot(tmp_path / "a.png", window="7.6s:")
    whole, recent = charts
    assert len(whole.curve()[0]) < 1200
    assert whole.amps_at(0.1235, 0.1245) == [35, 124 % 11]
    assert ("only extremes" in whole.text, "only extremes" in recent.text) == (True, False)
    rows = range(7600, 8000)
    assert recent.amps_at(*((n + 0.5) / 1000 for n in rows)) == [n % 11 for n in rows]


def test_a_protector_with_no_past_or_a_wild_input_is_rendered(tmp_path):
    chip = Protector(PART, temp_c=1e30)
    chip.plot(tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="but the run ends at 0 s"):
        chip.plot(tmp_path / "a.png", window="1s:")


def test_a_protector_needs_no_numpy_until_it_draws():
    code = (
        "import cellwarden, sys; cellwarden.Protector('BM209RHHA').set(vm_v=0); print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_a_chip_that_senses_no_current_has_amps_only_where_the_file_gives_them(chart, tmp_path):
    head, *rules = DW01A.read_text(encoding="utf-8").split("[[rule]]")
    head = "\n".join(
        line for line in head.splitlines() if not line.startswith(("v_o", "t_o", "v_s")) or "_od" in line
    )
    (tmp_path / "chip.toml").write_text(f"{head}\n[[rule]]{rules[-1]}", encoding="utf-8")
    assert "Current (A)" not in chart("time_s,cell1_v\n0,3.7\n1,3.7", tmp_path / "chip.toml").panels
    drawn = chart('duration = "2s"\nstep = [{ at = "1s", load = "2A" }]', tmp_path / "chip.toml")
    assert drawn.amps_at(1.5) == pytest.approx([2])
