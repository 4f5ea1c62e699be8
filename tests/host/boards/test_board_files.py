"""Users' own board files: what is taken, and that each refusal names its key and a fix."""

import copy
import json
import re
import tomllib
from pathlib import Path

import pytest

from cellwarden._base.errors import InputError
from cellwarden._boards import Board, boards, find_board, unmet_items
from cellwarden._boards.adc_checks import MAX_TERMINAL_V
from cellwarden._boards.file_checks import check
from cellwarden._parts import configure
from cellwarden._parts.signals import Inputs
from cellwarden._targets import open_target
from support.paths import ROOT

FILES = sorted((ROOT / "boards").glob("*/*.toml"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_shipped_files_pass_the_check_and_are_small_on_the_board(path):
    assert len(json.dumps(find_board(str(path)).wiring())) < 4000


def test_a_board_is_named_after_its_folder():
    assert [board.name for board in boards()] == [board.path.parent.name for board in boards()]


def test_a_name_forgives_case_and_hyphens_and_a_folder_stands_for_its_file():
    assert find_board("Pico ADS8688").name == "pico-ads8688"
    assert find_board(str(ROOT / "boards" / "pico-pots")).name == "pico-pots"


PICO, ESP32, S3, PI = "pico-ads8688", "esp32-ads8688", "esp32s3-ads8688", "blinka-ads8688"
ADS, ESP32_ADS, BQ = "pico-ads1115", "esp32-ads1115", "pico-bq76907"
TAP2 = 'tap2 = { input = 1, range = "0..10.24", gain = 3.104, offset_v = -0.25 }\n'
REFUSED = [
    (PICO, "format = 1", "format = 3\nfuture = 1", "format is 3.*upgrade"),
    (PICO, "format = 1", "", "format is missing.*format = 2"),
    (PICO, "format = 1", "format = true", "format is wrong"),
    (PICO, "summary", "sumary", "unknown key 'sumary'.*summary"),
    (PICO, '"pico-ads8688"', '"../x"', "name is.*letters"),
    (PICO, '"Raspberry', '"\\u001b[2J', "summary is.*one line"),
    (PICO, '"rp2040"', '"stm32"', 'chip is.*"rp2040"'),
    (PICO, "co = 2", 'co = "GP2"', r"co in \[pins\].*without quotes"),
    (PICO, "co = 2", "co = 2\nco = 14", "not TOML.*line.*each key once"),
    (PICO, "co = 2\n", "", r"\[pins\] has no co"),
    (PICO, "do = 3", "do = 2", r"do in \[pins\] is GPIO 2.*co in \[pins\] has it too.*free pins 0, 1, 3, 14"),
    (PICO, "do = 3", "do = 30", "GPIO 30.*does not exist"),
    (PICO, "do = 3", "do = -1", "GPIO -1.*does not exist"),
    (PICO, "sck = 18", "sck = 14", "SPI bus 0 cannot put sck there; use one of the free pins 18, 22$"),
    (PICO, "spi = 0", "spi = 1", "SPI bus 1 cannot put miso"),
    (PICO, "spi = 0", "spi = 2", r"spi in \[adc\].*0 to 1"),
    (PICO, "cs = 17\n", "", "has no cs"),
    (PICO, "cs = 17", "cs = 17\nheartbeat = 20", "heartbeat.*only for ESP32 and Blinka"),
    (ESP32, "10_000_000", "20_000_000", "clock_hz.*17000000"),
    (PICO, "0.003", "nan", "cell_noise_v.*0 to 0.02"),
    (PICO, TAP2, "", "no tap2.*no gap"),
    (PICO, "tap6 =", "cell6 =", "mixes taps"),
    (PICO, "tap6 =", "tap7 =", "unknown key 'tap7'"),
    (PICO, "input = 1,", "input = 0,", r"input in \[channels.tap2\].*tap1 has it too"),
    (PICO, "input = 1,", "input = 9,", "input.*0 to 8"),
    (PICO, '"0..10.24"', '"0..12"', r'range in \[channels.tap1\].*"0..10.24"'),
    (PICO, '"0..4.096"', '"0..5.12"', r'range in \[channels.ntc\].*"0..4.096"'),
    (PICO, "gain = 3.104", "gain = 31.04", r"gain in \[channels.tap1\].*318 V.*overflow"),
    (PICO, "gain = 3.104", "gain = -3.104", "gain.*from 0.01"),
    (PICO, ", offset_v = -0.25", "", r"offset_v in \[channels.tap1\] is missing"),
    (PICO, "47_000", "47", "pull_up_ohm.*from 1000"),
    (PICO, '"pio"', '"latch"', r'kind in \[short\].*"pio"'),
    (PICO, "pwm_hz = 30_000\n", "", "pwm_hz.*missing"),
    (PICO, '"t_ovcc"', '"t_ovc"', "items.*did you mean t_ov"),
    (PICO, "late_s", "error_v", "error_v.*only for items that are all voltages"),
    (PICO, '"calculated"', '"guessed"', 'basis.*"emulated"'),
    (ESP32, "do = 26", "do = 38", "do in.*input-only"),
    (ESP32, "do = 26", "do = 6", "belongs to the flash"),
    (ESP32, "do = 26", "do = 24", "does not exist"),
    (ESP32, "do = 26", "do = 14", "glitches.*free pins 13, 26$"),
    *((ESP32, "co = 25", f"co = {pin}", "strapping") for pin in (0, 2, 5, 12, 15)),
    *((ESP32, "co = 25", f"co = {pin}", "serial port") for pin in (1, 3)),
    (ESP32, "cs = 5", "cs = 12", "strapping"),
    (ESP32, "spi = 2", "spi = 0", "spi.*1 to 2"),
    (ESP32, '"latch"', '"pio"', '"latch"'),
    (ESP32, "short_rearm = 22\n", "", "has no short_rearm"),
    (ESP32, '"ads8688"', '"onchip"', "own ADC"),
    *((S3, "co = 4", f"co = {pin}", "strapping") for pin in (0, 3, 45, 46)),
    *((S3, "co = 4", f"co = {pin}", "glitches") for pin in (18, 19, 20)),
    (S3, "co = 4", "co = 35", "PSRAM"),
    (PI, 'host = "raspberry-pi"\n', "", "host is missing"),
    (PI, "heartbeat = 19\n", "", "has no heartbeat"),
    (PI, "co = 17", "co = 4", "pulled high at boot"),
    (PI, "cs = 5", "cs = 8", "Linux's SPI driver"),
    (PI, "co = 17", "co = 17\nshort_level = 18", "short_level.*only for"),
    ("pico-pots", "input = 26", "input = 22", r"\[channels.cell1\] is GPIO 22.*no ADC"),
    ("pico-pots", "co = 2", "co = 28", "has it too"),
    ("pico-pots", '"0..3.3"', '"0..5"', '"0..3.3"'),
    ("pico-mcp3208", '"0..2.5"', '"0..3.3"', "one reference"),
    ("pico-mcp3208", '"0..2.5"', '"-1..2.5"', "0 to the reference"),
    ("pico-mcp3208", "input = 6", "input = 8", "0 to 7"),
    ("pico-bare", "co = 2", "co = 2\ncoin = 9", "only for a board with an ADC"),
    ("pico-bare", "[pins]", '[short]\nkind = "pio"\n[pins]', r"short is only for a board with an \[adc\]"),
    (ADS, "format = 2", "format = 1", "i2c_adc is not part of format 1; begin with format = 2"),
    (ADS, '"onchip"', '"ads1115"', r"under \[i2c_adc\]"),
    (ADS, "sda = 16", "sda = 18", "I²C bus 0 cannot put sda there.*0, 4, 8"),
    (ADS, "scl = 17", "", "no scl"),
    (ADS, "input = 3,", "input = 6,", "tap2.*wire the taps to 2, 3, 1, 0"),
    (ADS, "gain = 11.0", "gain = 2.0", "gain in .channels.tap2.*give 2.0"),
    (ADS, '"0..2.048"', '"-2.048..2.048"', "one from 0"),
    (ADS, 'adc = "ads1115", input = 2', "input = 29", "taps.*on two ADCs"),
    (ADS, 'adc = "ads1115"', 'adc = "bq76907"', '"onchip", "ads1115"'),
    (ADS, "co = 2", "co = 2\nsleep = 9", "sleep.*only for a board with a BQ76907"),
    (ESP32_ADS, ", supply_input = 7", "", "supply_input.*is missing"),
    (ESP32_ADS, "supply_input = 7", "supply_input = 4", "vin has it too"),
    (ESP32_ADS, '"ads1115"', '"bq76907"', "stretches the clock"),
    (ESP32_ADS, "sda = 21", "sda = 35", "input-only"),
    (BQ, "input = 5 }", "input = 4 }", "wire the taps to 1, 2, 3, 5, 6, 7"),
    (BQ, "input = 1 }", "input = 1, gain = 2 }", "needs no divider"),
    (BQ, "vm = { input = 27", 'vm = { adc = "bq76907", input = 4', "reads only taps"),
    (BQ, "usb_power = 24", "", "no usb_power"),
    (BQ, "scaled = true", 'scaled = "yes"', "true or false"),
]


@pytest.mark.thorough
@pytest.mark.parametrize(("name", "old", "new", "message"), REFUSED)
def test_a_refusal_names_the_key_and_the_fix(edited, name, old, new, message):
    path = edited(name, (old, new))
    with pytest.raises(InputError, match=f"^{re.escape(path)}: .*{message}"):
        find_board(path)


def places(table):
    for key in range(len(table)) if isinstance(table, list) else list(table):
        yield table, key
        if isinstance(table[key], dict | list):
            yield from places(table[key])


@pytest.mark.thorough
@pytest.mark.parametrize("name", [ESP32, PI, "pico-pots", "pico-mcp3208", "pico-bare", ESP32_ADS, BQ])
def test_any_value_anywhere_is_refused_clearly_or_works(name):
    data, config = copy.deepcopy(find_board(name).data), configure("BM209RHHA")
    refused = 0
    for table, key in list(places(data)):
        kept = table[key]
        for value in (None, "x", True, -1, 1.5, 10**30, float("inf"), [], [[1]], {}, {"x": 1}):
            if value is not None:
                table[key] = value
            elif isinstance(table, dict):
                del table[key]
            try:
                check(data)
            except InputError:
                refused += 1
            else:
                board = Board(Path(), data)
                assert json.dumps(board.wiring(), allow_nan=False)
                assert all(unmet.reason for unmet in unmet_items(board, config))
        table[key] = kept
    assert refused > 100


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\n")]
)
def test_files_as_windows_saves_them(tmp_path, encoding, newline):
    board = find_board(PICO)
    path = tmp_path / "my board.TOML"
    path.write_text(board.path.read_text(encoding="utf-8"), encoding=encoding, newline=newline)
    assert find_board(str(path)).wiring() == board.wiring()


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "no such file"), (b"", "format"), (b"\xff\x00" * 9, "TOML"), (b"#" * 99_999, "large")],
)
def test_what_is_no_board_file(tmp_path, content, message):
    path = tmp_path / "mine.toml"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        find_board(str(path))


def test_the_widest_scale_allowed_does_not_overflow_the_firmware(edited):
    wide = f'range = "-10.24..10.24", gain = {MAX_TERMINAL_V / 10.25}, offset_v = 0'
    path = edited(PICO, *[('range = "0..10.24", gain = 3.104, offset_v = -0.25', wide)] * 2)
    with open_target(configure("BM209RHHA"), "micropython", path) as target:
        target.start(Inputs((3_700_000,) * 2))
        for top_v, bottom_v in ((398, -199), (-398, 199)):
            target.apply(Inputs((top_v * 10**6, bottom_v * 10**6)))
            target.advance(2000)
            cells_uv = target.request("status")["inputs"]["cells_uv"]
            assert cells_uv == pytest.approx([top_v * 1e6, bottom_v * 1e6], abs=20_000)


def test_the_manuals_example_runs(tmp_path, cli):
    page = (ROOT / "docs" / "boards.md").read_text(encoding="utf-8")
    example = re.search(r"(?s)```toml\n(.*?)```", page)[1]
    (tmp_path / "mine.toml").write_text(example, encoding="utf-8")
    words = ("conform", "BM209RHHA", "--item", "v_ct,t_dt", "--target", "micropython", "--jobs", 1)
    assert tomllib.loads(example)["name"] not in [board.name for board in boards()]
    assert cli(*words, "--board", tmp_path / "mine.toml").status == 0
