"""A scenario that holds a whole design: its part, loads in watts, its chemistry and cascades."""

import pytest

import cellwarden
from cellwarden import InputError, Protector
from cellwarden._pack import CellSpec, Load, PackSpec, Simulation
from cellwarden._parts import configure
from cellwarden._targets import CPythonTarget
from support.paths import DEMO


@pytest.fixture
def file(tmp_path):
    def write(text, part=None, duration="3s"):
        path = tmp_path / "design.toml"
        named = f'part = "{part}"\n' if part else ""
        path.write_text(f'format = 1\n{named}duration = "{duration}"\n{text}', encoding="utf-8")
        return path

    return write


def trips(result):
    return [(event.t_us, event.signal, event.cause, event.cell) for event in result.trips]


def test_a_scenario_names_its_part_and_the_command_line_wins(file, cli):
    path = file("", "bm3540 tndb")
    assert cellwarden.run(path).part == "BM3540-TNDB"
    assert cli("run", path, "--part", "BM209RHHA", "--json").json["part"] == "BM209RHHA"


def test_a_missing_or_unknown_part_is_refused(file, cli):
    assert "names no part; give --part" in cli("run", file("")).err
    assert "design.toml: part: unknown part 'BM3540-TNBD'" in cli("run", file("", "BM3540-TNBD")).err
    assert "names no part" in cli("run", DEMO).err


@pytest.mark.parametrize(
    ("text", "named", "chemistry"),
    [
        ('cell.voltage = "3.3V"', True, "lifepo4"),
        ("", False, "lifepo4"),  # half-full Li-ion cells would be overcharged from the start
        ('cell.voltage = "3.3V"', False, "li-ion"),
        ('cell.voltage = "3.9V"', False, "li-ion"),
        ('cell.charge = "20%"', False, "li-ion"),
    ],
)
def test_the_part_gives_the_chemistry_unless_an_older_file_would_run_otherwise(file, text, named, chemistry):
    result = cellwarden.run(file(text, "BM3540-BHDC" if named else None), "BM3540-BHDC", corner="latest")
    assert result.notices[0].startswith(f"The cells are {chemistry}")
    assert bool(result.trips) == ("3.9V" in text)


def test_a_stated_chemistry_wins(file):
    result = cellwarden.run(file('pack.chemistry = "li-ion"', "BM3540-BHDC"))
    assert trips(result) == [(0, "CO", "overcharge", 1)]


@pytest.mark.parametrize("power_w", [0.001, 40, 600, 640, 700, 1e5])
def test_a_load_in_watts_draws_them_until_the_pack_cannot_give_them(power_w):
    pack = Simulation(PackSpec((CellSpec(),) * 5), CPythonTarget(configure("BM3550-TNDB")))
    pack.set_load(Load(power_w=power_w))
    state, open_v, ohms = pack.state, 5 * 3.74, 5 * 0.02 + 0.01 + 0.005 + 0.006
    if power_w < open_v**2 / (4 * ohms):
        assert state.current_a * state.terminal_v == pytest.approx(power_w, rel=1e-4)
        assert state.terminal_v > open_v / 2
    else:
        assert state.terminal_v < 1


def test_watts_trip_as_their_current_does(file):
    steps = 'step = [{{ at = "1s", load = "{}" }}]'
    assert not cellwarden.run(file(steps.format("300 W"), "BM3550-TNDB")).trips
    result = cellwarden.run(file(steps.format("0.34kW"), "BM3550-TNDB"))
    assert trips(result) == [(2_000_000, "DO", "overcurrent_1", None)]


@pytest.mark.parametrize(("cells", "cut"), [(18, 14), (24, 9), (24, 23)])
def test_any_chip_of_a_cascade_opens_the_gates_and_is_named(file, cells, cut):
    text = f'pack.cells = {cells}\nstep = [{{ at = "1s", cut_wire = {cut} }}]'
    result = cellwarden.run(file(text, "BM3560-TNDB"))
    assert trips(result) == [(1_050_000, gate, "open_wire", cut) for gate in ("CO", "DO")]


def test_findings_cover_the_upper_chips(file):
    text = """
        pack.cells = 18
        cell.15.voltage = "2.9V"
        step = [{ at = "1s", every = "1s", load = "8A" }, { at = "1.5s", every = "1s", load = "off" }]
    """
    result = cellwarden.run(file(text, "BM3560-TNDB", "5s"))
    assert not result.trips
    (finding,) = result.findings
    assert finding.startswith("On the chip for cells 13 to 18, the lowest cell was below 2.8 V for 2 s")
    assert "(cell 15)" in finding


def test_counts_between_cascades_are_explained(file, cli):
    assert "6, 12, 18 or 24, since each chip" in cli("run", file("pack.cells = 13", "BM3560-TNDB")).err
    choose = ("choose", "--chemistry", "lifepo4", "--cells")
    assert "only BM3560 has the COIN and DOIN inputs" in cli(*choose, 13).err
    (choice,) = cli(*choose, 24, "--json").json["parts"]
    assert (choice["name"], choice["chips"]) == ("BM3560-BFGB", 4)


def test_run_takes_samples(file):
    path = file('step = [{ at = "1s", load = "20A" }]', "BM3550-TNDB")
    assert cellwarden.run(path).verdicts == []
    verdicts = {each.fault: each.verdict for each in cellwarden.run(path, samples=2, seed=1).verdicts}
    assert (verdicts["overcurrent_1"], verdicts["overcharge"]) == ("possible", "impossible")
    with pytest.raises(InputError, match="give a number from 0"):
        cellwarden.run(path, samples=2.5)


def test_a_protector_takes_a_corner_units_and_hours():
    chip = Protector("BM3550-TNDB", corner="earliest", cells_v="3700mV", temp_c="30 °C")
    chip.assert_steady("2h")
    assert (chip.now_us, chip.value("v_det1")) == (7_200_000_000, 4.225)
    chip.set(current_a="18A")
    assert chip.assert_turns_off("DO", within="1min").t_us == 7_200_500_000


@pytest.mark.parametrize(
    "levels", [{"cell1_v": 4300}, {"cells_v": [3700] * 5}, {"vin_v": 150}, {"vm_v": -200}]
)
def test_a_protector_refuses_millivolts_given_for_volts(levels):
    with pytest.raises(InputError, match="looks like millivolts given for volts"):
        Protector("BM3550-TNDB").set(**levels)


def approaches(cli, path):
    return {each["fault"]: each for each in cli("run", path, "--json").json["closest_approaches"]}


def test_a_quiet_cascade_gives_its_margins_over_every_chip(file, cli):
    text = """
        pack.cells = 18
        cell.15.voltage = "3.3V"
        cell.8.voltage = "4.1V"
        step = [{ at = "1s", load = "5A", inrush = "30A", inrush_decay = "20ms" }]
    """
    path = file(text, "BM3560-TNDB")
    found = approaches(cli, path)
    assert [found["overcharge"][key] for key in ("reached", "margin", "cell")] == [4.1, 0.15, 8]
    assert found["over_discharge"]["cell"] == 15
    assert [found["overcurrent_2"][key] for key in ("limit_a", "reached_a", "t_us")] == [40, 30, 1_000_000]
    out = cli("run", path).out
    assert "The closest approach to each limit" in out
    assert "-50 mV, too briefly" in out


@pytest.mark.parametrize(("weak_cell", "is_masked"), [(3, True), (9, False)])
def test_only_the_chip_with_the_shunt_ignores_a_sag(file, cli, weak_cell, is_masked):
    step = '{ at = "1s", load = "5A", inrush = "30A", inrush_decay = "20ms" }'
    path = file(f'pack.cells = 12\ncell.{weak_cell}.voltage = "3.4V"\nstep = [{step}]', "BM3560-TNDB")
    printed = cli("run", path, "--json").json
    counted, masked = (
        [each for each in printed[key] if each["fault"] == "over_discharge"]
        for key in ("closest_approaches", "masked_approaches")
    )
    assert (len(counted), len(masked)) == (1, is_masked)
    deepest = (counted + masked)[-1]
    assert (deepest["cell"], deepest["t_us"], "acts_only_while" in deepest) == (
        weak_cell,
        1_000_000,
        is_masked,
    )


def test_vm_counts_as_a_current_only_while_both_gates_are_on(file, cli):
    steps = 'step = [{ at = "1s", load = "8A" }, { at = "1.5s", load = "off" }]'
    found = approaches(cli, file(f'settings.r_sense = "50mOhm"\n{steps}', "BM209RHHA"))
    assert found["short_circuit"]["reached_a"] == pytest.approx(8)
