import shlex

import pytest

from cellwarden._base.units import parse_quantity
from cellwarden._choose.e_series import E24, E96, between, spelled
from cellwarden._pack import CHEMISTRIES, CellSpec, Charger, Load, PackSpec, Simulation
from cellwarden._parts import configure
from cellwarden._parts.tolerance import corner
from cellwarden._targets import CPythonTarget

S = 1_000_000


@pytest.fixture
def choose(cli):
    def choose(words, *more, chemistry="li-ion", cells=6, status=0):
        outcome = cli("choose", "--chemistry", chemistry, "--cells", cells, *words.split(), *more, "--json")
        assert outcome.status == status, outcome.err
        return outcome.json

    return choose


def names(entries):
    return [entry["name"] for entry in entries]


def reason(result, name):
    return {entry["name"]: entry["reason"] for entry in result["rejected"]}[name]


def write_log(tmp_path, rows):
    path = tmp_path / "ride.csv"
    lines = ["Time (s),Voltage (V),Current (A),Temperature (C)", *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines), encoding="utf-8")
    return ("--log", path, "--discharge-sign", "positive")


def test_chemistry_sorts_the_parts(choose):
    result = choose("")
    assert names(result["parts"]) == ["BM3560-TNDB", "BM3560-SMDD"]
    assert "0 mV over the charge voltage" in result["parts"][1]["cautions"][0]
    assert "charged to 4.2 V can trip overcharge" in reason(result, "BM3560-RJAI")
    assert "too low for li-ion" in reason(result, "BM3560-BFGB")
    result = choose("", chemistry="LiFePO4")
    assert names(result["parts"]) == ["BM3560-BFGB"]
    assert "too high for lifepo4" in reason(result, "BM3560-QMDB")


def test_the_voltages_in_use_widen_or_narrow_the_field(choose):
    assert names(choose("--charge-voltage 4.1V")["parts"])[0] == "BM3560-QMDB"
    assert names(choose("--charge-voltage 4.1V --cutoff-voltage 2.6V")["parts"]) == ["BM3560-RJAI"]


def test_twelve_cells_take_two_chips(choose):
    best = choose("", cells=12)["parts"][0]
    assert (best["name"], best["chips"]) == ("BM3560-TNDB", 2)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("words", "r_sense"),
    [
        ("--current 15A", "5.1mOhm"),  # 85 mV / 15 A / 1.1 = 5.15 mΩ
        ("--current 15A --charge-current 10A", "3.6mOhm"),  # 40 mV / 10 A / 1.1 = 3.64 mΩ
        ("--current 1A", "20mOhm"),
        ("--peak 200A --peak-time 1ms", "1.8mOhm"),  # 400 mV / 200 A / 1.1 = 1.82 mΩ
        ("--peak 200A --peak-time 50us", "20mOhm"),  # over before the short-circuit delay
        ("--current 5A --peak 30A --peak-time 1min", "2.4mOhm"),  # no capacitor rides through a minute
    ],
)
def test_the_shunt_is_the_largest_that_lets_the_duties_through(choose, words, r_sense):
    best = choose(words)["parts"][0]
    assert best["name"] == "BM3560-TNDB"
    assert best["settings"] == {"c_td": "100nF", "r_sense": r_sense, "r_trh": "51.1k", "r_trl": "511k"}


def test_a_capacitor_grows_only_when_it_must(choose):
    found = {
        entry["name"]: entry for entry in choose("--current 15 --peak 60 --peak-time 150ms", cells=4)["parts"]
    }
    wide, narrow = found["BM3540-TNDC"], found["BM3540-TNDB"]
    assert (wide["rank"], wide["settings"]["r_sense"], wide["settings"]["c_td"]) == (1, "4.7mOhm", "100nF")
    assert [narrow["settings"][key] for key in ("r_sense", "c_td", "tc")] == ["5.1mOhm", "470nF", "td"]
    assert "over_discharge 7.05 s" in narrow["cautions"][0]


@pytest.mark.thorough
@pytest.mark.parametrize(("cells", "chemistry"), [(2, "li-ion"), (3, "lifepo4"), (6, "li-ion")])
def test_a_simulated_pack_bears_out_each_proposal(choose, cells, chemistry):
    result = choose(
        "--current 6 --peak 40 --peak-time 80ms --charge-current 3", cells=cells, chemistry=chemistry
    )
    assert result["parts"]
    for entry in result["parts"]:
        target = CPythonTarget(corner(configure(entry["name"], entry["settings"]), "earliest"))
        pack = Simulation(PackSpec((CellSpec(20),) * cells, CHEMISTRIES[chemistry]), target)
        for load, charger, dt_us in ((6, 0, 60 * S), (40, 0, 80_000), (6, 0, 60 * S), (0, 3, 60 * S)):
            with pack.together():
                pack.set_load(Load(load) if load else None)
                pack.set_charger(Charger(charger) if charger else None)
            pack.advance(dt_us)
        assert not any(event.cause for event in target.events)
        pack.set_charger(None)
        pack.set_load(Load(entry["limits"]["overcurrent_1"]["min"] * 1.01))
        pack.advance(10 * S)
        assert target.events[-1].cause == "overcurrent_1"


@pytest.mark.parametrize(
    ("hot_c", "r_trh", "cold_c", "r_trl"),
    [(40, 84.5, 5, 464), (45, 71.5, 0, 511), (50, 60.4, -5, 562), (55, 51.1, -10, 604), (60, 43.2, -20, 681)],
)
def test_resistors_are_within_a_step_of_the_datasheets_table(choose, hot_c, r_trh, cold_c, r_trl):
    settings = choose(f"--max-charge-temp {hot_c}C --min-charge-temp {cold_c}C")["parts"][0]["settings"]
    for key, kilohms in (("r_trh", r_trh), ("r_trl", r_trl)):
        assert float(parse_quantity(settings[key], "Ω", key)) == pytest.approx(kilohms * 1000, rel=0.025)


def test_the_stricter_hot_limit_wins(choose):
    limits = choose("--max-charge-temp 55 --max-discharge-temp 60")["parts"][0]["limits"]
    assert limits["discharge_over_temperature"]["max"] == pytest.approx(60 + 4, abs=0.5)


def test_a_missing_temperature_limit_is_said(choose):
    cautions = choose("--max-charge-temp 45 --min-charge-temp 0", cells=2)["parts"][0]["cautions"]
    assert [caution[:20] for caution in cautions[-2:]] == ["it has no hot limit,", "it has no cold limit"]


def test_when_nothing_fits_each_part_says_why(choose):
    result = choose("--current 900A", status=1)
    assert (result["parts"], len(result["rejected"])) == ([], 5)
    assert "900 A without pause can trip overcurrent_2, even with" in reason(result, "BM3560-TNDB")


def test_a_log_sets_the_shunt_and_rules_parts_out(choose, cli, tmp_path):
    rows = [(t, 2.85 if 40 <= t < 60 else 3.7, 24 if 20 <= t < 30 else 5, 30) for t in range(80)]
    log = write_log(tmp_path, rows)
    result = choose("", *log)
    (best,) = result["parts"]
    assert (best["name"], best["settings"]["r_sense"]) == ("BM3560-SMDD", "3mOhm")
    assert "the log can trip over_discharge at 42" in reason(result, "BM3560-TNDB")
    assert "current from Current" in result["notices"][0]
    run = cli("run", *log[1:], "--part", best["name"], *best["arguments"], "--corner", "earliest", "--json")
    assert [event["on"] for event in run.json["events"]] == [True, True]


@pytest.mark.thorough
def test_a_warm_log_moves_only_a_limit_that_was_left_open(choose, tmp_path):
    log = write_log(tmp_path, [(t, 3.9, -2, 54) for t in range(20)])
    best = choose("", *log)["parts"][0]
    assert 54 <= best["limits"]["charge_over_temperature"]["min"] < 55
    assert "to let the log through" in best["cautions"][0]
    assert "charge_over_temperature" in reason(choose("--max-charge-temp 45", *log, status=1), "BM3560-TNDB")


def test_a_cold_discharge_needs_a_shunt_large_enough_to_show_it(choose, tmp_path):
    log = write_log(tmp_path, [(t, 3.7, 4, -10) for t in range(20)])
    assert choose("--min-charge-temp 0", *log)["parts"][0]["settings"]["r_sense"] == "18mOhm"


@pytest.mark.parametrize("cells", range(2, 7))
def test_each_proposed_component_is_explained(cli, cells):
    out = cli(*f"choose --chemistry li-ion --cells {cells} --current 5 --peak 40 --peak-time 0.2".split()).out
    (command,) = (line for line in out.splitlines() if "cellwarden show" in line)
    rows = [line.split(maxsplit=2) for line in out.split("\n\n")[2].splitlines()[2:]]
    assert [f"{key}={value}" for key, value, _meaning in rows] == command.split()[4::2]


def test_the_printed_command_runs(cli):
    outcome = cli("choose", "--chemistry", "li-ion", "--cells", 6, "--current", "15A")
    assert outcome.out.startswith("Best: BM3560-TNDB")
    (command,) = (line for line in outcome.out.splitlines() if "cellwarden show" in line)
    assert cli(*shlex.split(command)[1:], "--json").json["components"]["r_sense"] == 0.0051


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--cells 7", "one of 2, 3, 4, 5, 6, 12"),
        ("--peak 50A", "--peak and --peak-time go together"),
        ("--current 9 --peak 5 --peak-time 1s", "--peak is below --current"),
        ("--current 5V", "--current: '5V' is not a value in A"),
        ("--current -5A", "--current is '-5A'; give a value from"),
        ("--charge-voltage 25.2V", "from 3 V to 4.5 V"),
        ("--charge-voltage 3.3 --cutoff-voltage 3.4", "must be below the charge voltage"),
        ("--discharge-sign negative", "give --log FILE too"),
        ("--log missing.csv", "does not exist"),
        ("--log pack.toml", "run --samples"),
    ],
)
def test_bad_input(choose, words, message):
    assert message in choose(words, status=2)["error"]


def test_standard_values_are_spelled_so_that_they_read_back():
    assert (len(E24), len(set(E96)), E96[:3], E96[-1]) == (24, 96, (100, 102, 105), 976)
    for value in between(E96, 1e-4, 2e6):
        assert parse_quantity(spelled("r_sense", value), "Ω", "") == value


def cautions_about(words, entry):
    return [caution for caution in entry["cautions"] if words in caution]


@pytest.mark.thorough
def test_a_hot_limit_that_a_charger_cannot_reach_is_a_caution(choose):
    words = "--current 10A --charge-current 2A --max-charge-temp 45C"
    (caution,) = cautions_about("acts only", choose(words, cells=3)["parts"][0])
    assert "45 °C limit (charge_over_temperature) acts only above 7.4 A" in caution
    assert "past the charge overcurrent trip at 6.7 A" in caution
    assert not cautions_about("acts only", choose(words, cells=4)["parts"][0])
    assert not cautions_about(
        "acts only", choose("--current 10A --max-discharge-temp 60C", cells=3)["parts"][0]
    )


def test_a_hot_limit_that_the_load_is_too_light_for_is_a_caution(choose):
    best = choose("--current 1A --peak 60A --peak-time 10s --max-discharge-temp 60C")["parts"][0]
    (caution,) = cautions_about("acts only", best)
    assert "(discharge_over_temperature) acts only above 3.3 A" in caution
    assert "more than the 1 A given" in caution


def test_far_more_than_the_continuous_current_is_a_caution(choose):
    best = choose("--current 10A --peak 60A --peak-time 10s")["parts"][0]
    (caution,) = cautions_about("for ever", best)
    assert f"{best['limits']['overcurrent_1']['max']:.4g} A flow for ever" in caution
    assert not cautions_about("for ever", choose("--current 10A")["parts"][0])
