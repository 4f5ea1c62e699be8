import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import cellwarden
from cellwarden import Event
from support.paths import DEMO

PART = ("--part", "BM3550-TNDB")
DEMO_EVENTS = [
    Event(0, "CO", True),
    Event(0, "DO", True),
    Event(1_200_000, "CO", False, "overcharge", 3),
    Event(1_808_000, "CO", True, "overcharge", 3),
    Event(3_600_000, "DO", False, "over_discharge", 2),
    Event(4_208_000, "DO", True, "over_discharge", 2),
    Event(4_800_300, "DO", False, "short_circuit"),
    Event(5_450_000, "DO", True, "short_circuit"),
]
QUIET_LOG = """Time (s),Voltage (V),Current (A),Temp (C)
0,4.2,0,30
10,4.0,-12,41
20,3.9,-30,40
20.5,4.1,0,40
30,4.1,0,35
"""


@pytest.fixture
def file(tmp_path):
    def file(text, name="input.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return file


def test_the_demo_through_the_api():
    result = cellwarden.run(DEMO, "bm3550 tndb")
    assert (result.part, result.events, result.end_us) == ("BM3550-TNDB", DEMO_EVENTS, 6_000_000)
    assert (result.trips, result.notices) == (DEMO_EVENTS[2::2], [])


def test_the_demo_as_json_and_as_a_table(cli):
    printed = cli("run", DEMO, *PART, "--json").json
    assert (printed["part"], [Event(**event) for event in printed["events"]]) == ("BM3550-TNDB", DEMO_EVENTS)
    assert "4.800300 DO off short_circuit" in " ".join(cli("run", DEMO, *PART).out.split())


def test_importing_the_package_or_the_command_leaves_numpy_alone():
    program = "import sys, cellwarden._cli.run; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_a_trace_is_exact_to_the_microvolt_and_microsecond(file):
    path = file("time_s,cell1_v,cell2_v\n1000.1,4.25,4.1\n1001.100001,4.250001,4.1\n1001.200001,4.1,4.1")
    assert cellwarden.run(path, "BM209RHHA").trips == [Event(1_100_001, "CO", False, "overcharge", 1)]


def test_a_trace_without_vm_has_it_at_zero(file):
    rows = "".join(f"{t},3.7,3.7,3.7,3.7,3.7,{vin}\n" for t, vin in ((0, 0), (1, 0.9), (2, 0.05), (3, 0.05)))
    path = file("time_s,cell1_v,cell2_v,cell3_v,cell4_v,cell5_v,vin_v\n" + rows)
    assert cellwarden.run(path, "BM3550-TNDB").events[-1] == Event(2_050_000, "DO", True, "short_circuit")


def test_a_trace_keeps_a_last_cell_that_reads_zero(file):
    path = file("time_s,cell1_v,cell2_v\n0,3.7,0\n1,3.7,0")
    assert cellwarden.run(path, "BM209RHHA").trips == [Event(0, "DO", False, "over_discharge", 2)]


def test_a_misspelled_pin_is_reported(file):
    path = file("time_s,cell1_v,cell2_v,vn\n0,3.7,3.7,1\n1,3.7,3.7,1")
    assert cellwarden.run(path, "BM209RHHA").notices == ["Not a pin, so not read: 'vn'."]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,3.7,3.7\n2,3.7,3.7\n1,3.7,3.7\n3,3.7,3.7", "backwards on line 4"),
        ("0,3.7,3.7\n1,nan,3.7", "line 3: 'nan' in cell1_v"),
        ("0,3.7,3.7\n1,3.7,high", "line 3: 'high' in cell2_v"),
        ("0,3.7,3.7\nsoon,3.7,3.7", "line 3: 'soon' in time_s"),
        ("0,3.7,3.7\n1,3.7,3.7\n2,3,7,3.7", "line 4 has more fields"),
        ("0,3700,3700\n1,3700,3700", "--map cells=cell1_v,cell2_v:mV"),
    ],
)
def test_a_faulty_trace_is_refused(rows, message, file, cli):
    outcome = cli("run", file("time_s,cell1_v,cell2_v\n" + rows), "--part", "BM209RHHA")
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((DEMO, "--part", "BM3540-TNDB"), "5 cells and BM3540-TNDB protects 4; choose a BM3550 part"),
        ((DEMO, "--part", "BM3560-QMDB"), "5 cells and BM3560-QMDB protects 6"),
        ((DEMO.parent, *PART), "is a folder"),
        ((DEMO.with_name("absent.csv"), *PART), "does not exist"),
        ((DEMO, *PART, "--seed", "1"), "add --samples"),
        ((DEMO, *PART, "--samples", "-1"), "from 0 to"),
        ((DEMO, *PART, "--map", "cells"), "ROLE=COLUMN"),
        ((DEMO, *PART, "--plot", "chart.gif"), ".png or .svg"),
        ((DEMO, *PART, "--vcd", DEMO.parent / "absent" / "x.vcd"), "no folder"),
    ],
)
def test_bad_input(words, message, cli):
    outcome = cli("run", *words, "--json")
    assert outcome.status == 2
    assert message in outcome.json["error"]


@pytest.mark.parametrize("option", ["--plot", "--vcd"])
def test_an_output_never_overwrites_the_input(option, tmp_path, cli):
    path = shutil.copy(DEMO, tmp_path / "trace.svg")
    os.link(path, tmp_path / "link.svg")
    for output in (path, tmp_path / "link.svg"):
        outcome = cli("run", path, *PART, option, output)
        assert (outcome.status, path.read_bytes()) == (2, DEMO.read_bytes())
        assert "would overwrite the input" in outcome.err


@pytest.mark.thorough
def test_a_chart_and_waveforms_are_written(tmp_path, cli):
    outcome = cli("run", DEMO, *PART, "--plot", tmp_path / "c.png", "--vcd", tmp_path / "w.vcd", "--json")
    assert len(outcome.json["events"]) == len(DEMO_EVENTS)
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")
    assert "$enddefinitions" in (tmp_path / "w.vcd").read_text()


def test_a_log_says_what_it_took_and_how_close_it_came(file, cli):
    outcome = cli("run", file(QUIET_LOG), *PART)
    out = " ".join(outcome.out.split())
    assert "current 3 Current (A) A -30 to 0 A" in out
    assert "Discharge is negative" in out
    assert "The shunt is 5 mΩ" in out
    assert "overcharge 4.25 V 4.2 V 50 mV 0.000000 1" in out
    assert "overcurrent_1 100 mV (20 A) 150 mV (30 A) -50 mV, too briefly 20.000000" in out
    assert "sampled every 9.75 s, more slowly than the delay of short_circuit" in outcome.err
    assert "stands for all 5" in outcome.err
    assert "hypothetical" not in outcome.err


def test_a_temperature_limit_is_approached_only_in_its_own_direction(file, cli):
    approaches = cli("run", file(QUIET_LOG), *PART, "--json").json["closest_approaches"]
    reached = {each["fault"]: each["reached"] for each in approaches}
    assert (reached["charge_over_temperature"], reached["discharge_over_temperature"]) == (40, 41)


def test_the_table_shows_what_the_chip_ignored_and_says_why(file, cli):
    log = "t,U,Discharge current (A),Temperature (C)\n0,3.8,5,30\n1,2.7,30,31\n1.2,3.7,5,60\n9,3.7,5,60"
    out = " ".join(cli("run", file(log), *PART).out.split())
    assert (
        "over_discharge 2.8 V 3.7 V 900 mV 1.200000 1 over_discharge 2.8 V 2.7 V -100 mV, ignored 1.000000 1"
        in out
    )
    assert "over_discharge acts only while VIN is at most 100 mV (20 A), outside an overcurrent." in out
    # Every row of this one is ignored.
    assert "charge_over_temperature 55.3 °C 60.0 °C -4.7 °C, ignored" in out
    assert out.count(", ignored") == 2


def test_what_was_ignored_is_left_out_if_it_came_no_nearer(file, cli):
    log = "t,U,Discharge current (A)\n0,3.8,5\n1,3.6,30\n1.2,3.6,5\n9,3.7,5"
    assert ", ignored" not in cli("run", file(log), *PART).out


def test_a_log_after_its_first_trip_is_called_hypothetical(file):
    result = cellwarden.run(file(QUIET_LOG), "BM3550-TNDB", settings={"r_sense": "10mOhm"})
    assert result.trips[0] == Event(11_000_000, "DO", False, "overcurrent_1")
    assert "at 11.000000 s, the run is hypothetical" in result.notices[-1]


def test_column_names_stay_text(file, cli):
    outcome = cli("run", file("t,[red]Voltage\x1b[2J\n0,3.7\n1,3.7"), *PART, "--map", "cells=2")
    assert "[red]Voltage\\x1b[2J" in outcome.out
    assert "\x1b" not in outcome.out + outcome.err


def test_corners_and_samples(cli):
    printed = cli("run", DEMO, *PART, "--corner", "earliest", "--samples", "5", "--seed", "3", "--json").json
    verdicts = {each["fault"]: each["verdict"] for each in printed["verdicts"]}
    assert printed["events"][2]["t_us"] == 700_000
    assert [verdicts[f] for f in ("short_circuit", "overcharge", "open_wire")] == [
        "certain",
        "possible",
        "impossible",
    ]
    assert "short_circuit certain" in " ".join(cli("run", DEMO, *PART, "--samples", "0").out.split())


SCENARIO = """format = 1
duration = "3s"
[settings]
t_oc1 = "200ms"
[[step]]
at = "1s"
load = "30A"
"""


def test_a_scenario_brings_settings_that_the_caller_can_override(file):
    path = file(SCENARIO, "drill.toml")
    assert cellwarden.run(path, "BM3550-TNDB").trips[0].t_us == 1_200_000
    assert cellwarden.run(path, "BM3550-TNDB", settings={"T_OC1": "300ms"}).trips[0].t_us == 1_300_000
    with pytest.raises(cellwarden.InputError, match="is a scenario"):
        cellwarden.run(path, "BM3550-TNDB", discharge_sign="negative")


def test_the_manual_s_trace_and_python_example(file, monkeypatch):
    monkeypatch.chdir(DEMO.parents[1])
    blocks = dict(
        re.findall(r"```(\w+)\n(.*?)```", Path("docs/logs.md").read_text(encoding="utf-8"), re.DOTALL)
    )
    exec(blocks["python"], {})
    assert cellwarden.run(file(blocks["csv"]), "BM209RHHA").trips == [
        Event(1_100_000, "CO", False, "overcharge", 1)
    ]


@pytest.mark.parametrize("is_log", [False, True], ids=["trace", "log with derived VM"])
def test_the_firmware_on_micropython_agrees(is_log, file):
    path = file("t,U,I\n0,3.7,1\n0.1,3.2,50\n0.4,3.7,1\n0.5,3.7,0\n0.7,3.7,0") if is_log else DEMO
    logic, firmware = (
        cellwarden.run(path, "BM3550-TNDB", target=name).events for name in ("cpython", "micropython")
    )
    assert len(logic) > 3
    for ideal, sampled in zip(logic, firmware, strict=True):
        assert replace(sampled, t_us=ideal.t_us) == ideal
        assert 0 <= sampled.t_us - ideal.t_us <= 500
