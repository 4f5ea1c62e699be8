"""No part within its limits fails, however it is driven and recorded."""

import math
import random
from itertools import pairwise

import pytest

import cellwarden
from cellwarden._pack import load_scenario
from cellwarden._parts import configure
from cellwarden._targets import CPythonTarget, open_target
from support.captures import any_part, fets, from_moment, record, sampled, steps, write
from support.paths import ROOT
from support.traces import random_trace

PARTS = ["BM209RHHA", "BM3452TNDC-S16A", "BM3540-TNDB", "BM3550-TNDB", "BM3560-TNDB"]
WAYS = [
    "exact",
    "closed loop",
    "sampled",
    "closed loop, sampled",
    "closed loop, sampled, no VM",
    "one gate",
    "closed loop, volts",
]


def check_random_capture(path, name, way, seed):
    rng, part = random.Random(seed), any_part(configure(name), seed)
    period_us = rng.choice((20, 1000, 3000, 30_000)) if "sampled" in way else 0
    trace, t_us = [], 0
    for (start_us, pins), (end_us, _) in pairwise(random_trace(part, seed, rows=100)):
        trace.append((t_us, pins))
        t_us += max(end_us - start_us, period_us + 1 if period_us else 0)  # each row gets a sample
    rows = record(part, trace, fets if "closed" in way else None)[:1000]
    if seed % 2:
        rows = from_moment(rows, rng.choice(rows[:40])[0] + rng.choice((0, 1, 3000)))
    if period_us:
        rows = sampled(rows, period_us, rng.randrange(period_us))
    if "volts" in way:
        highs_v = [min(12, sum(row[1].cells_uv) / 1e6) for row in rows]
        rows = [
            (t_us, pins, high_v if co else pins.vm_uv / 1e6, high_v * do)
            for (t_us, pins, co, do), high_v in zip(rows, highs_v, strict=True)
        ]
    left_out = ["vm_v"] if "no VM" in way else [rng.choice(("co", "do"))] if "one gate" in way else []
    write(path, rows, left_out, time="Time (s)" if period_us else "time_s")
    result = cellwarden.check(path, name, period=period_us / 1e6)
    assert not result.findings, f"seed {seed}"
    return sum(edge.verdict == "ok" for edge in result.edges)


@pytest.mark.parametrize(("seed", "way"), [(1, WAYS[0]), (4, WAYS[3])])
def test_a_random_capture_passes(tmp_path, way, seed):
    assert check_random_capture(tmp_path / "c.csv", PARTS[seed % len(PARTS)], way, seed) > 3


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", PARTS)
@pytest.mark.parametrize(
    "seeds",
    [
        pytest.param(range(10, 13), marks=pytest.mark.thorough),
        pytest.param(range(40), marks=pytest.mark.slow),
    ],
)
def test_many_random_captures_pass(tmp_path, name, way, seeds):
    assert sum(check_random_capture(tmp_path / "c.csv", name, way, seed) for seed in seeds) > 10


@pytest.mark.parametrize(("after_s", "ok"), [(0.04, True), (0.039, False)])
def test_a_fast_log_may_have_been_recorded_behind_the_input_filters(tmp_path, after_s, ok):
    """Through a 1 ms filter, a step to just below the limit would take 15 ms more to cross it."""
    config = configure("BM3452TNDC-S16A")
    part = config.with_values({"v_open_low": 550_000, "t_open": round(after_s * 1e6)})
    rows = record(part, steps(part, (0.1, {"cell3_v": 0.549_999}), (0.2, {})))
    result = cellwarden.check(
        write(tmp_path / "c.csv", sampled(rows, 20, every=True), time="Time (s)"),
        config.part.name,
        period=20e-6,
    )
    assert result.ok == ok
    assert any("at the chip's own pins" in notice for notice in result.notices) == ok


def merged(inputs, events, end_us):
    """What a target was given and what it did, as rows."""
    gates, rows = {"CO": False, "DO": False}, []
    moves = [(event.t_us, event) for event in events if event.signal in gates]
    pins = inputs[0][1]
    for t_us, change in sorted([*inputs, *moves], key=lambda pair: pair[0]):
        if isinstance(change, cellwarden.Event):
            gates[change.signal] = change.on
        else:
            pins = change
        rows.append((t_us, pins, gates["CO"], gates["DO"]))
    return [*rows, (end_us, *rows[-1][1:])]


@pytest.mark.thorough
@pytest.mark.parametrize(
    "name", ["current-faults", "overcharge", "hot-discharge", "broken-wire", "needs-charger"]
)
@pytest.mark.parametrize("period_us", [0, 10_000])
def test_a_part_in_a_simulated_pack_passes(tmp_path, name, period_us):
    scenario = load_scenario(ROOT / "examples" / "scenarios" / f"{name}.toml")
    chip, inputs = CPythonTarget(any_part(configure("BM3550-TNDB", scenario.settings), 1)), []
    scenario.play(chip, lambda t_us, pins: inputs.append((t_us, pins)))
    rows = merged(inputs, chip.events, chip.now_us)
    path = write(tmp_path / "c.csv", sampled(rows, period_us, 1234) if period_us else rows)
    result = cellwarden.check(path, "BM3550-TNDB", settings=scenario.settings, period=period_us / 1e6)
    assert not result.findings
    assert any(edge.verdict == "ok" for edge in result.edges)


@pytest.mark.thorough
def test_the_firmware_passes(tmp_path):
    config = configure("BM3550-TNDB")
    changes = [(1, {"cell2_v": 4.4}), (3, {"cell2_v": 4}), (4, {"vin_v": 0.8}), (4.1, {"vin_v": 0}), (5, {})]
    trace = steps(config, *changes)
    with open_target(config, "micropython") as board:
        board.play(trace)
        rows = merged(trace, board.events, board.now_us)
    result = cellwarden.check(write(tmp_path / "c.csv", rows), "BM3550-TNDB")
    assert [edge.fault for edge in result.edges if edge.verdict == "ok"] == 2 * ["overcharge"] + 2 * [
        "short_circuit"
    ]
    assert result.ok


def with_gate_voltages(rows, high_v, tau_us, noise_v):
    """Each gate follows through an RC, CO falling to VM."""
    rng, levels, found = random.Random(1), [high_v, high_v], []
    for (t_us, pins, *gates), (next_us, *_) in pairwise(rows):
        found.append((t_us, pins, *(level + rng.uniform(-noise_v, noise_v) for level in levels)))
        goals = [high_v if on else low_v for on, low_v in zip(gates, (pins.vm_uv / 1e6, 0), strict=True)]
        decay = math.exp((t_us - next_us) / tau_us)
        levels = [goal + (level - goal) * decay for goal, level in zip(goals, levels, strict=True)]
    return found


@pytest.mark.parametrize(
    ("t_ov", "verdict"), [("0.5s", "ok"), ("1.5s", "ok"), ("0.35s", "early"), ("1.7s", "late")]
)
def test_slow_noisy_gate_voltages_are_read_with_co_against_vm(tmp_path, t_ov, verdict):
    config = configure("BM3550-TNDB", {"t_ov": t_ov})
    charging, shorted = {"cell1_v": 4.4, "vin_v": -0.01}, {"vin_v": 0.3}
    trace = steps(
        config, (0.2, charging), (2.3, shorted), (2.8, {"vin_v": 0}), (3.2, {"cell1_v": 4}), (3.5, {})
    )
    rows = with_gate_voltages(sampled(record(config, trace, fets), 10_000, every=True), 12, 30_000, 0.2)
    assert max(co for _, _, co, _ in rows) > 15  # off, and lifted by VM
    result = cellwarden.check(write(tmp_path / "c.csv", rows, time="Time (s)"), "BM3550-TNDB", strict=True)
    assert [(edge.signal, edge.on, edge.verdict) for edge in result.edges] == [
        ("CO", False, verdict),
        ("DO", False, "ok"),
        ("DO", True, "ok"),
        ("CO", True, "ok"),
    ]
