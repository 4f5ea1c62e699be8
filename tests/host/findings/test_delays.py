"""The delays that a chart shades as not having tripped, against what the logic did."""

import pytest

from cellwarden._findings import Tape, findings, pins
from cellwarden._findings.delays import cut_short
from cellwarden._findings.time_window import WHOLE_RUN
from cellwarden._parts import configure
from cellwarden._parts.signals import Inputs
from cellwarden._targets import CPythonTarget
from support.traces import random_trace


def play(config, rows):
    tape, target = Tape(config), CPythonTarget(config)
    target.play(rows)
    for row in rows:
        tape.add(*row)
    return tape, target


def spells(tape, target):
    return cut_short([tape.blocks()], target.events, target.config, WHOLE_RUN, target.now_us)


@pytest.mark.parametrize("part", ["BM209RHHA", "BM3452TNDC-S16A", "BM3560-TNDB"])
def test_none_outlasts_its_delay_however_the_rows_are_cut_into_blocks(part, monkeypatch):
    config = configure(part)
    runs = [play(config, random_trace(config, seed)) for seed in range(6)]
    whole = [each for run in runs for each in spells(*run)]
    assert len(whole) > 10
    for each in whole:
        assert each.spells.longest_us < each.delay_us + config.values.get("t_reset", 1)
    monkeypatch.setattr(pins, "_BLOCK_ROWS", 13)
    assert [each.spells for run in runs for each in spells(*run)] == [each.spells for each in whole]


def test_a_row_that_lasts_no_time_restarts_a_delay():
    calm = Inputs((3_700_000,) * 5)
    heavy = calm._replace(vin_uv=150_000)
    tape, target = play(
        configure("BM3550-TNDB"), [(0, heavy), (700_000, calm), (700_000, heavy), (1_500_000, calm)]
    )
    (found,) = spells(tape, target)
    assert (found.spells.count, found.spells.longest_us) == (2, 800_000)
    (finding,) = findings(tape.blocks(), target.events, target.config)
    assert "began 2 times and ran for at most 800 ms" in finding


@pytest.mark.parametrize("block_rows", [1, 2, 100])
def test_a_gate_that_is_off_for_no_time_restarts_a_delay(block_rows, monkeypatch):
    monkeypatch.setattr(pins, "_BLOCK_ROWS", block_rows)
    config = configure("BM209RHHA")
    charging = Inputs((3_700_000, 3_700_000), vm_uv=-200_000)
    empty = charging._replace(cells_uv=(3_700_000, 2_000_000))
    blink_us = 40_000 + config.values["t_dt"]  # the cell recovers in the instant that it trips
    rows = [(0, charging), (40_000, empty), (blink_us, charging), (blink_us + 80_000, charging)]
    tape, target = play(config, rows)
    assert [(each.t_us, each.on) for each in target.events if each.cause] == [
        (blink_us, False),
        (blink_us, True),
    ]
    (found,) = spells(tape, target)
    assert (found.fault, found.spells.count, found.spells.longest_us) == ("charge_overcurrent", 2, 80_000)
    (finding,) = findings(tape.blocks(), target.events, config)
    assert "the board was late" not in finding
