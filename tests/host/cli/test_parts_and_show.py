import pytest

from cellwarden import parts


def row(out, first_word):
    return next(" ".join(line.split()) for line in out.splitlines() if line.split()[:1] == [first_word])


def test_parts_lists_every_part_with_its_levels(cli):
    status, out, err = cli("parts")
    assert (status, err) == (0, "")
    assert [line.split()[0] for line in out.splitlines() if line.startswith("BM")] == [
        p.name for p in parts()
    ]
    assert row(out, "BM3560-RJAI") == "BM3560-RJAI 6 4.200 4.080 2.500 2.800 0.050 0.100 0.400 -0.060"


def test_parts_explains_each_heading_of_a_level(cli):
    table, legend = cli("parts").out.split("\n\n")
    explained = [word for line in legend.splitlines()[1:] for word in line.split("  ")[1].split(", ")]
    assert explained == table.splitlines()[0].split()[2:]


def test_parts_as_json(cli):
    listed = cli("parts", "--json").json
    assert [entry["name"] for entry in listed] == [part.name for part in parts()]
    assert listed[0] == {
        "name": "BM209RHHA",
        "family": "BM209",
        "cells": 2,
        "overcharge_v": 4.25,
        "overcharge_release_v": 4.05,
        "over_discharge_v": 2.31,
        "over_discharge_release_v": 3.01,
        "overcurrent_1_v": 0.3,
        "overcurrent_2_v": 0.6,
        "short_circuit_v": 1.5,
        "charge_overcurrent_v": -0.15,
    }


@pytest.mark.parametrize("part", list({part.family: part.name for part in parts()}.values()))
def test_show_prints_a_row_for_every_parameter_in_its_json(cli, part):
    status, out, err = cli("show", part.lower())
    assert (status, err) == (0, "")
    assert out.startswith(part)
    for symbol, entry in cli("show", part, "--json").json["parameters"].items():
        assert row(out, symbol).startswith(f"{symbol} {entry['meaning']} ")


def test_show_applies_components_and_marks_overrides(cli):
    out = cli("show", "BM3550-TNDB", "--set=c_td=10nF", "--set=r_sense=2mΩ", "--set=v_oc1=120mV").out
    assert "c_td = 10 nF, tc = floating, r_trh = 51.1 kΩ, r_sense = 2 mΩ, ntc = fitted" in out
    assert row(out, "symbol") == "symbol meaning min typical max with these settings"
    assert row(out, "t_ovd") == "t_ovd over-discharge delay 50 ms 100 ms 150 ms"
    assert row(out, "v_oc1") == "v_oc1 overcurrent 1 level 85 mV 100 mV 115 mV set to 120 mV, 60 A"
    assert row(out, "v_load") == "v_load VM that means a load 200 mV"


def test_show_says_when_the_temperature_limits_are_unused(cli):
    assert row(cli("show", "BM3550-TNDB", "--set", "ntc=none").out, "t_dh").endswith("unused: no thermistor")
    assert "unused" not in cli("show", "BM3550-TNDB").out


def test_show_as_json_is_in_base_units(cli):
    shown = cli("show", "bm209 rhha", "--set", "v_oc1=250mV", "--set", "r_sense=50m", "--json").json
    assert (shown["name"], shown["family"], shown["cells"]) == ("BM209RHHA", "BM209", 2)
    assert shown["components"] == {"c_ct": 1e-8, "r_sense": 0.05}
    assert shown["parameters"]["v_it1"] == {
        "value": 0.25,
        "min": 0.27,
        "typical": 0.3,
        "max": 0.33,
        "unit": "V",
        "current_a": 5.0,
        "meaning": "overcurrent 1 level",
        "overridden": True,
    }


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["BM3550-TNBD"], "did you mean BM3550-TNDB"),
        (["BM3550-TNDB", "--set", "v_rel1=4.3V"], "beyond its trip level"),
        (["BM3550-TNDB", "--set", "c_td"], "is not KEY=VALUE"),
        ([], "required"),
    ],
)
def test_show_refuses_bad_input_with_status_2(cli, words, reason):
    status, out, err = cli("show", *words)
    assert (status, out) == (2, "")
    assert reason in err
    assert reason in cli("show", *words, "--json").json["error"]


def test_a_users_text_stays_text_in_an_error(cli):
    err = cli("show", "[bold]\x1b[2J").err
    assert "[bold]" in err
    assert "\x1b" not in err
