"""What boards say that they cannot meet, against what the bench finds; and `cellwarden boards`."""

from dataclasses import replace

import pytest

from cellwarden._boards import boards, find_board, unmet_items
from cellwarden._boards.unmet import BASES
from cellwarden._conformance import conform
from cellwarden._parts import configure
from support.chip_files import DW01A
from support.paths import CASES

PARTS = ("BM209RHHA", "BM3452TNDC-S16A", "BM3540-TNDB", "BM3550-TNDB", "BM3560-TNDB")
MICROPYTHON = [board for board in boards() if board.processor.architecture and not board.i2c_channels]
FITTING = {"pico-pots": PARTS[:1], "pico-mcp3208": PARTS[:3]}


def cases():
    for board in MICROPYTHON:
        parts = FITTING.get(board.name, PARTS)
        for part in parts:
            marks = [] if part in (parts[0], parts[-1]) else [pytest.mark.slow]
            yield pytest.param(board.name, part, marks=marks)


def items(board, part, **settings):
    return {unmet.item for unmet in unmet_items(board, configure(part, settings))}


def visible_to_the_bench(name):
    """The simulator has no analogue errors and no processor, so it cannot show what is calculated of them."""
    board = find_board(name)
    simulated = [entry for entry in board.data.get("unmet", ()) if entry["basis"] == "simulated"]
    return replace(board, data={**board.data, "unmet": simulated})


@pytest.mark.thorough
@pytest.mark.parametrize(("name", "part"), list(cases()))
def test_a_board_fails_exactly_what_it_declares(name, part):
    results = conform([configure(part)], "micropython", name)
    assert len(results) > 25
    assert {result.item for result in results if not result.ok} == items(visible_to_the_bench(name), part)


@pytest.mark.parametrize(
    ("name", "part"),
    [
        pytest.param(name, part, marks=pytest.mark.slow)
        for name, parts in (
            ("pico-bq76907", PARTS),
            ("pico-ads1115", PARTS[:3]),
            ("esp32-ads1115", PARTS[:3]),
        )
        for part in parts
    ],
)
def test_a_board_with_slow_readings_fails_nothing_that_it_does_not_declare(name, part):
    """Whether a late reading fails an item depends on where in a scan the step falls."""
    config = configure(part)
    failed = {result.item for result in conform([config], "micropython", name) if not result.ok}
    certain = {u.item for u in unmet_items(visible_to_the_bench(name), config) if "in turn" not in u.reason}
    assert certain <= failed <= items(find_board(name), part)


@pytest.mark.thorough
def test_conform_names_what_it_passes_but_the_real_board_may_not(cli):
    words = ("conform", "BM3540-TNDB", "--target", "micropython", "--item", "t_short,t_ovcc", "--jobs", 1)
    outcome = cli(*words, "--board", "pico-ads1115")
    assert outcome.status == 0
    assert "note: t_ovcc passed here" in outcome.err


def test_only_a_picos_own_adc_samples_a_short_circuit_in_time():
    assert "t_short" not in items(find_board("pico-ads1115"), "BM3540-TNDB")
    assert "t_5" in items(find_board("pico-ads1115"), "BM209RHHA")
    assert "t_short" in items(find_board("esp32-ads1115"), "BM3540-TNDB")


def test_a_latch_keeps_its_own_delay():
    config = configure("BM3550-TNDB", {"t_short": "150us"})
    measured_s = {
        name: conform([config], "micropython", name, items=["t_short"])[0].measured
        for name in ("pico-ads8688", "esp32-ads8688")
    }
    assert measured_s == pytest.approx({"pico-ads8688": 150e-6, "esp32-ads8688": 300e-6})
    assert "t_short" in items(find_board("esp32-ads8688"), "BM3550-TNDB", t_short="150us")
    assert "t_short" not in items(find_board("esp32-ads8688"), "BM3550-TNDB")
    assert "t_short" not in items(find_board("pico-ads8688"), "BM3550-TNDB", t_short="150us")


def test_an_error_counts_only_where_the_window_has_no_room_for_it():
    esp32, pico = find_board("esp32-ads8688"), find_board("pico-ads8688")
    assert "t_4" in items(esp32, "BM209RHHA")
    assert "t_oc2" not in items(esp32, "BM3550-TNDB")
    assert "t_oc2" in items(esp32, "BM3550-TNDB", c_td="4.7nF")
    assert "t_ovcc" in items(pico, "BM3550-TNDB")  # 10 ms, of at most 15
    assert "t_ovcc" not in items(pico, "BM3452TNDC-S16A")  # 20 ms, of at most 30


def test_the_list(cli):
    listed = {entry["name"]: entry for entry in cli("boards", "--json").json}
    assert len(listed) == 12
    assert listed["pico-pots"]["families"] == ["BM209"]
    assert listed["pico-mcp3208"]["families"] == ["BM209", "BM3452", "BM3540"]
    assert {unmet["basis"] for entry in listed.values() for unmet in entry["unmet"]} <= set(BASES)
    text = cli("boards").out
    assert all(name in text for name in listed)


def test_a_board_and_a_part(cli):
    (entry,) = cli("boards", "pico-pots", "--part", "bm209rhha", "--json").json
    assert (entry["fits"], [unmet["item"] for unmet in entry["unmet"]]) == (True, ["t_5"])
    text = cli("boards", "--board", "esp32-ads8688", "--part", "BM3550-TNDB", "--set", "t_short=1ms").out
    assert "--set t_short does not move it" in text
    assert "no known shortfall" in cli("boards", "pico-bare", "--part", "BM3550-TNDB").out


@pytest.mark.parametrize(
    "words",
    [
        ["--part", "BM209RHHA"],
        ["--part", "BM3452TNDC-S16A"],
        ["--part", "BM3560-TNDB"],
        ["--part", DW01A],
        ["esp32-ads1115"],
        ["pico-bq76907", "--part", "BM3550-TNDC"],
    ],
)
def test_each_item_is_explained_once(cli, words):
    listed = [unmet for entry in cli("boards", *words, "--json").json for unmet in entry["unmet"]]
    meanings = {unmet["item"]: unmet["meaning"] for unmet in listed}
    legend = cli("boards", *words).out.split("\nitem ")[1].split("\n\n")[0].splitlines()[2:]
    assert sorted(tuple(line.split(maxsplit=1)) for line in legend) == sorted(meanings.items())
    assert meanings["supply_current"] == "current drawn from the pack"


def test_a_symbol_has_the_meaning_that_show_gives_it(cli):
    assert "v_det1 overcharge level" in " ".join(cli("boards", "--part", "BM3550-TNDC").out.split())


def test_a_part_that_does_not_fit(cli):
    fits = {entry["name"]: entry["fits"] for entry in cli("boards", "--part", "BM3560-TNDB", "--json").json}
    assert [name for name in fits if not fits[name]] == [
        "esp32-ads1115",
        "pico-ads1115",
        "pico-mcp3208",
        "pico-pots",
    ]
    assert "has 6 cells" in cli("boards", "pico-mcp3208", "--part", "BM3560-TNDB").out
    assert "does not fit" in cli("boards", "--part", "BM3560-TNDB").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["pico-pot"], "did you mean pico-pots"),
        ([""], "unknown board"),
        (["nowhere/mine.toml"], "no such file"),
        (["--set", "c_td=10nF"], "add --part"),
        (["pico-pots", "--board", "pico-bare"], "two boards"),
    ],
)
def test_bad_input(cli, words, message):
    outcome = cli("boards", *words)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_files_text_stays_text(cli, tmp_path):
    text = find_board("esp32-bare").path.read_text(encoding="utf-8")
    (tmp_path / "mine.toml").write_text(text.replace("there is no", "[red]no[/b]"), encoding="utf-8")
    assert "[red]no[/b]" in cli("boards", tmp_path / "mine.toml").out


def test_the_rp2040_s_adc_error_is_multiplied_by_the_dividers(cli):
    path = CASES / "logic" / "onchip-dividers.toml"
    (entry,) = cli("boards", path, "--part", "BM209RHHA", "--json").json
    listed = {unmet["item"]: unmet["reason"] for unmet in entry["unmet"] if "E11" in unmet["reason"]}
    assert list(listed) == ["v_ct"]
    assert "48 mV" in listed["v_ct"]  # 10 codes of 3.3 V, times 2 on one tap and 4 on the other
    board = find_board(str(path))
    assert "v_ct" not in items(replace(board, data={**board.data, "chip": "rp2350"}), "BM209RHHA")
