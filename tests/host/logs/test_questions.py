"""What cannot be true, or cannot be told, is asked about; and every option that is suggested works."""

import argparse
import re
import shlex

import pytest

from cellwarden import InputError
from cellwarden._api.log_arguments import add_log_options, log_options_from
from cellwarden._logs import open_log
from cellwarden._parts import configure

CONFIG = configure("BM209RHHA")


@pytest.fixture
def read(tmp_path):
    def read(content, words="", config=CONFIG):
        parser = argparse.ArgumentParser()
        add_log_options(parser)
        path = tmp_path / "log.csv"
        path.write_text(content, encoding="utf-8")
        return open_log(path, config, log_options_from(parser.parse_args(shlex.split(words))))

    return read


def row(log, n):
    """Seconds, the lowest cell's volts, amps of discharge and °C."""
    rows = [(t, block.recorded.inputs(i)) for block in log.blocks(CONFIG) for i, t in enumerate(block.t_us)]
    t_us, inputs = rows[n]
    return t_us / 1e6, min(inputs.cells_uv) / 1e6, inputs.vin_uv / 5000, round(inputs.temp_mc / 1000)


def table(names, *rows):
    return "\n".join([names, *(",".join(map(str, each)) for each in rows)])


CYCLE = [(0, 3.8), (2, 3.9), (2, 4.0), (0, 3.95), (2, 3.8), (2, 3.6), (0, 3.7)]
QUESTIONS = {
    "a steady current": ("t,U,I\n0,3.6,2\n30,3.6,2", "either sign", "--discharge-sign positive"),
    "a shared ripple": (
        "t,U,I\n0,3.65,2.02\n30,3.6,2\n60,3.65,2.02\n90,3.6,2\n120,3.65,2.02",
        "either sign",
        "--discharge-sign positive",
    ),
    "a maker's sign that the voltage denies": (
        table("Data_Point,Test_Time,Voltage,Current", (1, 0, 3.7, 0), (2, 30, 3.6, 2), (3, 60, 3.5, 2)),
        "either sign",
        "--discharge-sign positive",
    ),
    "one step against the drift": (
        table("t,U,I", (0, 3.3, 0), *((30 * n, 3.61 - n / 100, 2) for n in range(1, 9))),
        "either sign",
        "--discharge-sign positive",
    ),
    "two currents": ("t,U,I1,I2\n0,3.7,0,0\n30,3.6,9,2", "could each be", "--map current=I2"),
    "only a mean current": ("t,U,Iavg\n0,3.7,0\n30,3.6,2", "'Iavg' may not be", "--map current=Iavg"),
    "only an input voltage": ("t,Input voltage,I\n0,7.4,0\n30,7.2,2", "plainly", "--map pack=2"),
    "a misspelt voltage": ("t,Volatge,I\n0,3.7,0\n30,3.6,2", "plainly", "--map cells=Volatge"),
    "milliamps": ("t,U,I\n0,3.7,0\n30,3.6,2000", "reach 2000 A", "--map current=I:mA"),
    "amps beside millivolts": ("t,U,I\n0,3700,0\n30,3600,2", "another unit", "--map current=I:A"),
    "microamps called mA": ("t,U,I (mA)\n0,3.7,0\n30,3.6,2000000", "another unit", "--map current=3:uA"),
    "tens of millivolts": ("t,U,I\n0,740,0\n30,720,2", "each of the 2 cells", "--map pack=U:10mV"),
    "milliseconds": ("t,U,I\n0,3.7,0\n30000,3.6,2", "rises by 30000", "--map time=t:ms"),
    "minutes or hours": ("t,U,I\n0:00,3.7,0\n0:30,3.6,2", "hours:minutes", "--map time=t:min"),
    "no names": (
        "p,q,r\n0,3.7,0\n30,3.6,2\n60,3.7,0",
        "named as a time",
        "--map time=p --map cells=q --map current=r",
    ),
    "a dead channel": ("t,U,Vf (V),I\n0,0,3.7,0\n30,0,3.6,2", "about 0 V", "--map cells=3"),
    "too many cells": ("t,V1,V2,V3,I\n0,3.8,3.9,3.7,0\n30,3.7,3.8,3.6,2", "BM3452", "--map cells=V2,V3"),
    "a pack that is not its cells": (
        "t,Cell 1,Cell 2,Pack Voltage,I\n0,3.7,3.7,14.8,0\n30,3.6,3.6,14.4,2",
        "add up to 7.3 V",
        "--map pack=none",
    ),
    "a comma": ('t,U,I\n0,"3,700",0\n30,"3,600",2', "decimal comma", "--decimal comma"),
    "a point": ("t;U (mV);I\n0;3.700;0\n30;3.600;2", "no working cell", "--decimal comma"),
    "Fahrenheit": ("t,U,I,Temp\n0,3.7,0,76\n30,3.6,2,77", "another unit", "--map temp=Temp:F"),
    "tenths of a degree": ("t,U,I,Temp\n0,3.7,0,251\n30,3.6,2,250", "another unit", "--map temp=Temp:0.1C"),
    "kelvin called °C": ("t,U,I,T (C)\n0,3.7,0,299\n30,3.6,2,298", "another unit", "--map temp=4:K"),
    "two batteries in turn": (
        table("t,Instance,U,I", *((t, n, 3.7 - t / 300, t / 15) for t in (0, 30, 60) for n in (0, 1))),
        "several kinds",
        "--rows Instance=1",
    ),
}


@pytest.mark.thorough
@pytest.mark.parametrize("kind", QUESTIONS)
def test_the_cause_is_named_and_each_suggestion_runs(kind, read):
    content, cause, right = QUESTIONS[kind]
    with pytest.raises(InputError, match=re.escape(cause)) as asked:
        read(content)
    advice = [line.strip() for line in str(asked.value).splitlines() if line.startswith("  --")]
    assert right in advice
    for words in advice:
        assert 2 < row(read(content, words), 1)[1] < 4.5
    assert row(read(content, right), 1) == (30, 3.6, 2, 25)


def test_an_unsigned_current_is_told_apart_by_the_voltage(read):
    content = table("t,I,U", *((n, *each) for n, each in enumerate(CYCLE)))
    with pytest.raises(InputError, match=r"one sign, yet .*\n  --discharge-sign unsigned"):
        read(content)
    log = read(content, "--discharge-sign unsigned")
    assert [row(log, n)[2] for n in range(7)] == [0, -2, -2, 0, 2, 2, 0]


def test_seconds_that_would_move_more_charge_than_a_pack_holds_are_asked_about(read):
    with pytest.raises(InputError, match=r"Ah.*\n  --map time=t:ms"):
        read(table("t,U,I (A)", *((n * 10, 4 - n / 4000, 40) for n in range(2500))))


def test_seconds_in_which_a_cell_would_run_down_are_asked_about(read):
    with pytest.raises(InputError, match=r"empties in 0.78 s.*\n  --map time=t:min"):
        read(table("t,U,I (A)", *((n / 50, 4.2 - n * 0.03, 1) for n in range(40))))


def test_mixed_records_with_no_names_get_no_guess(read):
    rows = [row for n in range(9) for row in (("BAT", n, 7.4 - n / 99), ("POWR", n, 5 + n / 99))]
    with pytest.raises(InputError, match="--rows COLUMN=TEXT") as asked:
        read(table("FMT,9,19,BAT,Time,Volt", *rows))
    assert "plausible" not in str(asked.value)


FOUR = configure("BM3540-TNDB")
GOOD = (3.8, 3.8, 3.8, 3.8)
FAILURES = {  # headings, the first row, the later rows, and the cells that those give
    "a cell dies": ("V1,V2,V3,V4", GOOD, (3.8, 3.8, 3.8, 0), None),
    "a tap comes loose": ("V1,V2,V3,V4", GOOD, (0, 7.6, 3.8, 3.8), None),
    "dead between live ones": ("V1,V2,V3,V4", None, (3.8, 0, 3.8, 3.8), None),
    "named as cells": ("Cell 1,Cell 2,Cell 3,Cell 4", None, (-0.4, 3.8, 3.8, 3.8), None),
    "beside spare inputs": ("V1,V2,V3,V4,V5", None, (3.8, 0, 3.8, 3.8, 0), (3.8, 0, 3.8, 3.8)),
    "beside the pack": ("V1,V2,V3,V4,Pack (V)", None, (3.8, 0, 3.8, 3.8, 15.2), (3.8, 0, 3.8, 3.8)),
    "one of the taps": ("V1,V2,V3,V4", None, (4, 0, 12, 16), (4, -4, 12, 4)),
    "the only cell": ("U", (3.8,), (0.4,), (0.4,) * 4),
    "the pack": ("Pack (V)", (15.2,), (0,), (0,) * 4),
}


@pytest.mark.parametrize("kind", FAILURES)
def test_a_failed_cell_or_a_loose_tap_is_played_unasked(kind, read):
    names, first, later, cells = FAILURES[kind]
    log = read(table(f"t,{names}", (0, *(first or later)), *((n, *later) for n in range(1, 5))), config=FOUR)
    played = list(log.blocks(FOUR))[-1].recorded.inputs(-1).cells_uv
    assert [uv / 1e6 for uv in played] == list(cells or later)


@pytest.mark.parametrize(
    ("content", "words", "lowest_v"),
    [
        ("t,V1,V2\n0,0,3.6\n1,0,3.6", "--map cells=V1,V2", 0),
        ("t,U\n0,0.4\n1,0.4", "--map cells=U", 0.4),
    ],
)
def test_a_voltage_that_never_worked_is_a_cell_if_the_user_says_so(content, words, lowest_v, read):
    with pytest.raises(InputError, match=f"(?s)no working cell.*{words}"):
        read(content)
    assert row(read(content, words), 0)[1] == lowest_v


def test_a_flat_pack_is_played_if_the_user_names_it(read):
    assert row(read("t,U\n0,4\n1,4", "--map pack=U"), 0)[1] == 2


def test_advice_does_not_hide_a_dead_top_cell(read):
    with pytest.raises(InputError) as asked:
        read("t,V1,V2,V3,V4\n0,3.7,3.7,3.7,0\n1,3.6,3.6,3.6,0", config=FOUR)
    assert re.findall(r"\n  (--.*)", str(asked.value)) == ["--map cells=V1,V2,V3,V4"]


def test_a_log_with_no_voltage_still_gets_advice(read):
    with pytest.raises(InputError, match=r"\n  --map current=3:uA"):
        read("t,percent,I (mA)\n0,75,1000000\n30,74,2000000")


def test_advice_does_not_pass_over_a_dead_voltage(read):
    content = table("n,Tensao,Current", *((n / 2, n % 2 * 0.6, 20 + n) for n in range(9)))
    with pytest.raises(InputError, match=r"only you know.*\n--map time=n is not enough: .*voltage") as asked:
        read(content)
    assert "plausible" not in str(asked.value)
    with pytest.raises(InputError, match=re.escape("20 to 28 A (unit assumed), no voltage")):
        read(content, "--map time=n --map cells=none")


@pytest.mark.parametrize("words", ["", "--map pack=U", "--map pack=U:V", "--map cells=U:V"])
def test_a_larger_pack_is_played_only_as_one_cell_s_share(words, read):
    content = "t,U,I\n0,37,0\n30,36,2"
    with pytest.raises(InputError):
        read(content, words)
    assert row(read(content, "--map cells=U:V/10"), 1) == (30, 3.6, 2, 25)


def test_the_columns_are_listed_with_their_ranges_when_nothing_works(read):
    with pytest.raises(InputError, match=re.escape("1 'a' (0 to 30), 2 'b' (98 to 99)")):
        read("a,b\n0,99\n30,98")


@pytest.mark.parametrize("words", ["--map vin=CH1", "--map vm=CH1", "--map vin=CH1 --map cells=none"])
def test_a_spare_channel_never_becomes_the_cells(words, read):
    assert not read("t,CH1,CH2\n0,0,3.3\n0.001,0.1,3.3", words).roles & {"cells", "pack"}


@pytest.mark.parametrize("names", ["U", "Pack voltage", "Cell 1"])
def test_cells_none_leaves_out_every_voltage(names, read):
    log = read(f"t,{names},I\n0,3.7,0\n30,3.6,2", "--map cells=none --discharge-sign positive")
    assert log.roles == {"current"}


@pytest.mark.parametrize(
    ("content", "words", "notice"),
    [
        ("t,U\n0,3.7\n1,3.7", "--discharge-sign positive", "--discharge-sign has no effect"),
        ("t,U,I,x\n0,3.7,0,0\n1,3.6,2,1", "--map current=I --map vin=x", "--map has no effect on 'x'"),
        ("t,U\n0,3.7\n1,3.7", "--map time=t:dmy", "--map time has no effect"),
        ("Date,U\n2024-01-02 10:00:00,3.7\n2024-01-02 10:00:01,3.7", "--map time=1:ms", "time has no effect"),
        ("t,U,I,Cell min\n0,7.4,0,3.6\n1,7.2,2,2.1", "", "look like readings: 'Cell min'"),
        ("t,U\n0,3.7\n1,0\n2,3.7", "", "read 0 to 3.7 V"),
        (table("t,U", *((n // 4, 3.7) for n in range(12))), "", "the same time as the next"),
    ],
)
def test_what_was_not_used_or_is_in_doubt_is_mentioned(content, words, notice, read):
    assert any(notice in each for each in read(content, words).notices)


def test_an_instrument_s_mark_for_no_reading_is_no_reading(read):
    names = "timestamp,voltage_v,current_a,discharged_mah"
    log = read(table(names, (0, 0, -1, 0), (500_000, 7.2, -1, 0), (1_000_000, 7.0, 3, 0)))
    assert [row(log, n)[:3] for n in range(3)] == [(0, 3.6, 0), (0.5, 3.6, 0), (1, 3.5, 3)]


@pytest.mark.parametrize(
    ("content", "words", "roles"),
    [
        ("t,U,A\n0,3.7,25\n30,3.6,26\n60,3.5,27", "--map temp=A", {"cells", "temp"}),
        ("t,A,B\n0,3.7,3.7\n30,3.6,3.65\n60,3.5,3.6", "--map cells=A,B", {"cells"}),
    ],
)
def test_a_column_named_a_is_no_current_once_it_has_another_role(read, content, words, roles):
    assert read(content, words).roles == roles


def test_advice_gives_no_mapped_column_a_second_role(read):
    with pytest.raises(InputError, match="no column is plainly the battery's voltage") as error:
        read("t,X,Y\n0,3.7,3.9\n30,3.6,3.8\n60,3.5,3.7", "--map temp=X")
    assert list(error.value.answers) == ["--map temp=X --map cells=Y"]
