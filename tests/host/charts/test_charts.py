import csv
import random
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from vcd.reader import TokenKind, tokenize

from cellwarden import InputError, run
from cellwarden._charts import Recording, check_plot_path, export_plot, export_vcd, plot, recording
from cellwarden._parts import configure
from cellwarden._parts.signals import Inputs
from cellwarden._targets import CPythonTarget
from support.paths import DEMO


def record(part, rows, settings=None):
    """The recording of (t_us, inputs) rows, their events and the run's end."""
    config = configure(part, settings)
    kept, target = Recording(config), CPythonTarget(config)
    for row in rows:
        kept.add(*row)
    target.play(rows)
    return kept, target.events, target.now_us


@pytest.fixture
def demo():
    with DEMO.open(newline="") as file:
        rows = [[round(float(text) * 1e6) for text in row] for row in list(csv.reader(file))[1:]]
    return record("BM3550-TNDB", [(row[0], Inputs(tuple(row[1:6]), *row[6:])) for row in rows])


def drawn(kept, events, end_us):
    """The chart's panel names, and all its other text."""
    figure = plot.draw(kept, events, end_us)
    texts = [text.get_text() for axis in figure.axes for text in axis.texts]
    return [axis.get_ylabel() for axis in figure.axes], "\n".join(texts)


def read_vcd(path):
    """Each variable's changes as (t_us, value)."""
    names, changes, t_us = {}, {}, 0
    with path.open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.TIMESCALE:
                magnitude, unit = str(token.timescale).split()
                tick_us = int(magnitude) * {"us": 1, "ms": 1000, "s": 1_000_000}[unit]
            elif token.kind is TokenKind.VAR:
                names[token.var.id_code] = token.var.reference
            elif token.kind is TokenKind.CHANGE_TIME:
                t_us = token.time_change * tick_us
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_REAL):
                changes.setdefault(names[token.data.id_code], []).append((t_us, float(token.data.value)))
    return changes


def test_each_trip_is_labelled_with_its_cause_and_delay(demo):
    panels, text = drawn(*demo)
    assert panels == ["Cells (V)", "Current (A)", "VM (V)", "CO", "DO"]
    assert "overcharge, cell 3\nafter $\\mathrm{T_{OV}}$ = 1 s" in text
    assert "over-discharge, cell 2\nafter $\\mathrm{T_{OVD}}$ = 1 s" in text
    assert "short circuit\nafter $\\mathrm{T_{SHORT}}$ = 300 µs" in text
    assert "{DET1}}$  4.25 V" in text


def test_bm209_has_balance_lanes_and_its_current_levels_in_amps():
    rows = [(t_us, Inputs((3_900_000, 4_100_000))) for t_us in (0, 20_000)]
    panels, text = drawn(*record("BM209RHHA", rows))
    assert panels == ["Cells (V)", "Current (A)", "CO", "DO", "BAL1", "BAL2"]
    assert "{BAL2}}$ = 8 ms" in text
    assert "{IT1}}$  60 A (300 mV)" in text


def test_temperature_and_cascade_pins_are_drawn_only_if_they_move():
    calm = Inputs((3_700_000,) * 6)
    rows = [(0, calm), (1000, calm._replace(temp_mc=30_000, doin=False)), (2000, calm)]
    panels, text = drawn(*record("BM3560-QMDB", rows))
    assert panels[3:] == ["Temp. (°C)", "DOIN", "CO", "DO"]
    assert "cascade\nat once" in text


def test_crowded_trips_are_counted_and_not_overprinted():
    calm = Inputs((3_700_000,) * 5)
    rows = [(n * 100_000, calm._replace(vin_uv=900_000 * (n % 2))) for n in range(201)]
    _, text = drawn(*record("BM3550-TNDB", rows))
    labelled = text.count("short circuit")
    assert 1 < labelled < 10
    assert f"+{100 - labelled} not labelled" in text


@pytest.mark.thorough
def test_png_and_svg_are_written_and_the_same_run_gives_the_same_file(demo, tmp_path):
    kept, events, end_us = demo
    for name in ("a.PNG", "a.svg", "b.svg"):
        export_plot(kept, tmp_path / name, events, end_us)
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


@pytest.mark.thorough
def test_a_run_of_one_row_is_written(tmp_path):
    kept, events, end_us = record("BM3452XJDC-T16A", [(0, Inputs((4_500_000,) * 3))])
    export_plot(kept, tmp_path / "a.png", events, end_us)
    export_vcd(kept, tmp_path / "a.vcd", events, end_us)
    assert "at power-up" in drawn(kept, events, end_us)[1]
    assert read_vcd(tmp_path / "a.vcd")["CO"] == [(0, 0)]


@pytest.mark.parametrize(("name", "words"), [("a.jpg", ".png or .svg"), ("none/a.png", "no folder")])
def test_a_bad_plot_path_is_refused_early(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        check_plot_path(tmp_path / name)


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match=r"\[plot\]"):
        check_plot_path("a.png")


@pytest.mark.thorough
def test_a_long_run_is_thinned_but_keeps_its_spikes_and_their_ends():
    kept, rng = Recording(configure("BM209RHHA")), random.Random(1)
    spikes = {1234: 9_000_000, 150_001: -7_000_000}
    for n in range(300_000):
        cells = (3_700_000 + rng.getrandbits(10), 3_700_000 + rng.getrandbits(10))
        kept.add(n * 1000, Inputs(cells, vm_uv=spikes.get(n, rng.getrandbits(10))))
    columns = kept.columns()
    vm_uv = dict(zip(columns["t"].tolist(), columns["vm"].tolist(), strict=True))
    assert kept.thinned
    assert len(vm_uv) <= recording._MAX_ROWS
    assert {0, 299_999_000} <= vm_uv.keys()
    for n, level in spikes.items():
        assert vm_uv[n * 1000] == level
        assert 0 <= vm_uv[(n + 1) * 1000] < 1024


def test_vcd_holds_every_event_cause_and_level(demo, tmp_path):
    kept, events, end_us = demo
    export_vcd(kept, tmp_path / "a.vcd", events, end_us)
    changes = read_vcd(tmp_path / "a.vcd")
    for signal in ("CO", "DO"):
        assert changes[signal] == [(event.t_us, event.on) for event in events if event.signal == signal]
    assert changes["DO_off_by_short_circuit"] == [(0, 0), (4_800_300, 1), (5_450_000, 0)]
    assert changes["cell3_v"][:2] == [(0, 4.18), (200_000, 4.3)]


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed")
def test_sigrok_reads_the_gates_at_the_right_times(demo, tmp_path):
    kept, events, end_us = demo
    export_vcd(kept, tmp_path / "a.vcd", events, end_us)
    command = ["sigrok-cli", "-I", "vcd", "-i", tmp_path / "a.vcd", "-O", "csv:header=false:label=channel"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert lines[0] == "META samplerate: 10000"
    samples = list(csv.DictReader(lines[1:]))
    assert len(samples) >= end_us // 100
    for signal in ("CO", "DO"):
        states = [sample[signal] == "1" for sample in samples]
        edges = [(n * 100, on) for n, on in enumerate(states) if n == 0 or on != states[n - 1]]
        assert edges == [(event.t_us, event.on) for event in events if event.signal == signal]


@pytest.mark.skipif(not shutil.which("vcd2fst"), reason="GTKWave is not installed")
def test_gtkwave_converts_the_file_without_loss(demo, tmp_path):
    kept, events, end_us = demo
    export_vcd(kept, tmp_path / "a.vcd", events, end_us)
    subprocess.run(["vcd2fst", "a.vcd", "a.fst"], cwd=tmp_path, check=True, capture_output=True)
    subprocess.run(["fst2vcd", "-f", "a.fst", "-o", "b.vcd"], cwd=tmp_path, check=True)
    assert read_vcd(tmp_path / "b.vcd") == read_vcd(tmp_path / "a.vcd")


def test_a_vcd_is_cut_to_the_window_and_keeps_the_runs_times(tmp_path):
    run(DEMO, "BM3550-TNDB", vcd=tmp_path / "a.vcd", window="3.65s:4.3s")
    changes = read_vcd(tmp_path / "a.vcd")
    assert changes["CO"] == [(3_650_000, 1)]
    assert changes["DO_off_by_over_discharge"] == [(3_650_000, 1), (4_208_000, 0)]
    assert changes["cell2_v"] == [(3_650_000, 2.7), (3_700_000, 2.9), (4_200_000, 3.05)]


def test_a_vcd_has_every_cell_of_a_cascade(tmp_path):
    text = 'format = 1\nduration = "1s"\npack.cells = 12\ncell.12.voltage = "3.9V"'
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    assert run(tmp_path / "a.toml", "BM3560-TNDB", vcd=tmp_path / "a.vcd").notices == []
    assert read_vcd(tmp_path / "a.vcd")["cell12_v"] == [(0, 3.9)]
