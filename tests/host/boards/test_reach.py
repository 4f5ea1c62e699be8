"""A board whose inputs cannot read a part's levels, and what `cellwarden boards` says that a board runs."""

import re

import pytest

from cellwarden import Protector
from cellwarden._base.errors import InputError
from cellwarden._boards import boards, find_board
from cellwarden._boards.firmware_build import parameters_text
from cellwarden._parts import configure, parts
from support.paths import ROOT
from support.socket_boards import running

MCP, POTS, BQ, ADS = "pico-mcp3208", "pico-pots", "pico-bq76907", "pico-ads8688"
PART = "BM3540-TNDB"
DW01A = ROOT / "examples" / "chips" / "dw01a.toml"
TAP4 = ("gain = 7.98", "gain = 6.0")
NO_NTC = ("\nntc =", "\n# ntc =")
CELL2 = 'input = 27, range = "0..3.3", gain = 1.0, offset_v = 1.5'


def refusal(path, part, **settings):
    with pytest.raises(InputError) as caught:
        parameters_text(configure(part, settings), find_board(str(path)).wiring())
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "change", "part", "cause"),
    [
        (MCP, TAP4, PART, "tap4 reads 0 V to 14.7 V, but 4 cells at v_det1 (4.25 V) make 17 V"),
        (MCP, ("5.99", "4.0"), PART, "tap3 reads 0 V to 9.8 V, but 3 cells at v_det1 (4.25 V) make 12.75 V"),
        (MCP, ("gain = 2.0", "gain = 1.0"), PART, "tap1 reads 0 V to 2.45 V, but v_det1 is 4.25 V"),
        (MCP, ("gain = 2.0", "gain = 1.0"), DW01A, "tap1 reads 0 V to 2.45 V, but v_ocp is 4.3 V"),
        (MCP, ("gain = 1.1,", "gain = 0.2,"), PART, "vin reads -0.24 V to 0.24 V, but v_short is 0.5 V"),
        (MCP, ("-0.25", "0.0"), PART, "vin reads 0.055 V to 2.695 V, but v_ovcc is -0.05 V"),
        (MCP, ("1.7868", "1.0"), PART, "vm reads -0.484 V to 1.915 V, but v_wake is 3 V"),
        (POTS, (CELL2, CELL2[:-3] + "0.0"), "BM209RHHA", "cell2 reads 0 V to 3.234 V, but v_ct is"),
        (POTS, (CELL2, CELL2[:-3] + "3.0"), "BM209RHHA", "cell2 reads 3 V to 6.234 V, but v_dt is"),
    ],
)
def test_a_refusal_names_the_channel_what_it_reads_and_what_the_part_needs(edited, name, change, part, cause):
    message = refusal(edited(name, change), part)
    assert cause in message
    assert f"gain and offset_v of {cause.split()[0]} in" in message
    assert "give a value" not in message


def test_every_channel_that_falls_short_is_named_at_once(edited):
    message = refusal(edited(MCP, TAP4, ("5.99", "4.0"), ("1.7868", "1.0")), PART)
    assert re.findall(r"(\w+) reads", message) == ["tap3", "tap4", "vm"]


def test_a_tap_that_the_part_does_not_use_is_not_judged(edited):
    wiring = find_board(edited(MCP, TAP4)).wiring()
    assert "BM3452" in parameters_text(configure("BM3452TNDC-S16A"), wiring)


def test_a_setting_is_blamed_only_if_the_part_fits_without_it(edited):
    narrow = edited(MCP, ("gain = 7.98", "gain = 7.2"))
    assert refusal(narrow, PART, v_det1="4.5V") == (
        "v_det1 is 4.5 V; give a value from 0 V to 4.41 V, "
        "since tap4 on pico-mcp3208 reads 0 V to 17.64 V for 4 cells"
    )
    assert parameters_text(configure(PART, {"v_det1": "4.41V"}), find_board(narrow).wiring())
    assert "gain and offset_v of tap4" in refusal(edited(MCP, TAP4), PART, v_det1="4.2V")


@pytest.mark.parametrize(
    ("part", "corner", "board", "cause"),
    [
        ("BM3550-TNDC", "latest", BQ, "v_short is 0.96 V, but must be from -0.275 V to 0.857 V"),
        ("BM209RHHA", "earliest", ADS, "t_5 is 0.000001 s, but must be from 0.000002 s"),
    ],
)
def test_a_corner_that_does_not_fit_is_blamed(cli, tmp_path, part, corner, board, cause):
    with pytest.raises(InputError) as caught:
        Protector(part, corner=corner, target="micropython", board=board)
    message = str(caught.value)
    assert message.startswith(f"{board} can run a typical {part}, but not its {corner} corner.")
    assert cause in message
    assert "Leave out the corner" in message
    (idle := tmp_path / "idle.toml").write_text('format = 1\nduration = "1s"', encoding="utf-8")
    outcome = cli("run", idle, "--part", part, "--corner", corner, "--board", board)
    assert (outcome.status, outcome.err) == (2, f"cellwarden: {message}\n")


def test_a_corner_is_not_blamed_if_the_typical_part_does_not_fit_either(edited):
    path = edited(MCP, TAP4)
    with pytest.raises(InputError) as caught:
        Protector(PART, corner="latest", board=path)
    assert str(caught.value) == refusal(path, PART)


@pytest.mark.parametrize(
    ("name", "full_scale_v", "reach"), [(ADS, "0.33", "0 V to 0.33 V"), (BQ, "2.0", "0 V to 0.429 V")]
)
def test_a_comparator_that_cannot_reach_the_short_circuit_level(edited, name, full_scale_v, reach):
    message = refusal(edited(name, ("full_scale_v = 3.3", f"full_scale_v = {full_scale_v}")), PART)
    assert f"the comparator covers {reach}, but v_short is 0.5 V" in message
    assert "full_scale_v in [short]" in message


def test_a_missing_channel(edited):
    assert "add vin to [channels]" in refusal(edited(MCP, ("\nvin =", "\n# vin =")), PART)


def test_a_bq76907_has_no_gain_to_blame(tmp_path):
    text = DW01A.read_text(encoding="utf-8").replace("cells = 1", "cells = 2").replace('"4.', '"8.')
    (tmp_path / "chip.toml").write_text(text, encoding="utf-8")
    message = refusal(BQ, tmp_path / "chip.toml")
    assert "the BQ76907 reads a cell from 0 V to 5.98 V, but v_ocp is 8.3 V" in message
    assert "gain" not in message


def test_the_shipped_boards_run_every_part_that_they_have_the_cells_for():
    configs = [configure(part) for part in parts()]
    for board in boards():
        for config in configs:
            assert config.part.cells > board.cells or parameters_text(config, board.wiring())


@pytest.mark.parametrize("command", ["flash", "image", "run"])
def test_commands_share_the_refusal(cli, edited, tmp_path, command):
    path = edited(MCP, TAP4)
    words = {
        "flash": ["--defaults"],
        "image": ["-o", tmp_path / "class.uf2"],
        "run": [ROOT / "examples" / "scenarios" / "motor-inrush.toml"],
    }[command]
    outcome = cli(command, *words, "--board", path, "--part", PART)
    assert outcome.status == 2
    assert refusal(path, PART) in outcome.err


@pytest.mark.thorough
def test_push_judges_the_wiring_that_the_board_reports(cli, edited):
    path = edited(MCP, ("5.99", "4.0"))
    with running("BM209RHHA", board=path) as port:
        outcome = cli("push", PART, "--port", port.url)
    assert outcome.status == 2
    assert refusal(path, PART) in outcome.err


def test_boards_says_that_it_runs_a_part_that_fits_only_with_a_setting(cli, edited):
    words = ("boards", edited(MCP, NO_NTC), "--part", PART, "--set", "ntc=none")
    assert f"runs: {PART} with ntc=none, as asked\nruns with no --set: BM209\n" in cli(*words).out
    (entry,) = cli(*words, "--json").json
    assert (entry["fits"], entry["families"]) == (True, ["BM209"])


def test_boards_says_that_it_runs_a_chip_file(cli):
    assert "runs: DW01A, as asked\nalso runs: BM209\n" in cli("boards", POTS, "--part", DW01A).out


def test_boards_does_not_claim_a_whole_family_for_a_few_of_its_parts(cli, edited):
    path = edited(MCP, TAP4)  # 3.675 V a cell, which is enough only for the LiFePO4 parts
    fitting = [p.name for p in parts() if p.family == "BM3540" and configure(p).value("v_det1") <= 3.675]
    assert 0 < len(fitting) < 10
    assert f"runs: BM209, BM3452, and of BM3540 only {', '.join(fitting)}\n" in cli("boards", path).out
    (entry,) = cli("boards", path, "--json").json
    assert [name for name in entry["parts"] if name.startswith("BM3540")] == fitting


def test_boards_says_why_a_family_with_few_enough_cells_is_left_out(cli, edited):
    text = cli("boards", edited(MCP, NO_NTC)).out
    assert re.findall(r"It cannot run (BM\d+).*ntc=none", text) == ["BM3452", "BM3540"]
    assert "cannot run" not in cli("boards", MCP).out
