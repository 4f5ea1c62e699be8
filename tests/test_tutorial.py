"""Follows docs/tutorial.md from top to bottom in one folder, and checks every output that it quotes."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from serial.tools import list_ports

from support.paths import ROOT
from support.socket_boards import _isolated, desk, pack, usb  # noqa: F401

PAGE = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
PART, BOARD = "BM3550-TNDC", "pico-bq76907"

# What the page has the reader do: save a file, edit one, or run commands.
ACTIONS = re.compile(
    r"as\s`(?P<saved>\S+)`:\n\n```\w+\n(?P<text>.*?)```"
    r"|In\s`(?P<edited>\S+)`,\schange\s`(?P<old>\S+)`\sto\s`(?P<new>\S+)`"
    r"|```console\n(?P<session>.*?)```",
    re.DOTALL,
)


def edit(name, old, new):
    text = Path(name).read_text("utf-8")
    assert old in text
    Path(name).write_text(text.replace(old, new), "utf-8")


def commands(page):
    """Saves and edits files as the page says, and yields each command's words with its quoted output."""
    for action in ACTIONS.finditer(page):
        if action["saved"]:
            Path(action["saved"]).write_text(action["text"], "utf-8")
        elif action["edited"]:
            edit(action["edited"], action["old"], action["new"])
        else:
            for entry in re.split(r"(?m)^\$ ", action["session"].replace("\\\n", ""))[1:]:
                line, _, quoted = entry.partition("\n")
                yield shlex.split(line), quoted


def assert_quotes(quoted, printed):
    """`...` stands for any lines where it is alone, and else for the rest of its line."""
    lines = (
        r"(?:.*\n)*?" if line == "..." else re.escape(line).replace(re.escape("..."), ".*") + r"\n"
        for line in quoted.splitlines()
    )
    assert re.fullmatch("".join(lines), printed), f"the page has:\n{quoted}\nbut the output is:\n{printed}"


def run_pytest(*words):
    return subprocess.run([sys.executable, "-m", "pytest", *words], capture_output=True, encoding="utf-8")


def jam(board, port):
    """35 A flows until DO opens, and the motor then holds VM up."""
    with port.paused():
        board.rig.wire(pack(PART, BOARD, vin_v=35 * 0.0039, vm_v=0.35))
        board.rig.run_for(1_100_000)
        board.rig.wire(pack(PART, BOARD, vm_v=4))
        board.rig.run_for(200_000)


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.thorough
def test_each_command_prints_what_the_page_quotes(cli, tmp_path, monkeypatch):
    ran = 0
    with desk(tmp_path, board=BOARD) as (board, port):
        board.levels = pack(PART, BOARD)
        monkeypatch.setattr(list_ports, "comports", lambda: [usb(port.url)])
        for (program, *words), quoted in commands(PAGE):
            if words == ["status"]:
                jam(board, port)
            if program == "pytest":
                done = run_pytest(*words)
                status, out, err = done.returncode, done.stdout, done.stderr
            else:
                assert program == "cellwarden"
                status, out, err = cli(*words)
            assert status == 0, out + err
            assert_quotes(quoted, out)
            ran += 1
    assert ran == PAGE.count("\n$ ")
    assert Path("trimmer.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("shunt", "failure"),
    [
        ("5.1mOhm", "test_no_chip_trips_in_ordinary_work"),
        ("3mOhm", "test_a_jammed_blade_is_cut[least_sensitive]"),
    ],
)
def test_the_regression_test_catches_what_the_page_says(shunt, failure):
    assert f"to `{shunt}`" in PAGE
    list(commands(PAGE))
    edit("trimmer.toml", "3.9mOhm", shunt)
    assert re.findall(r"(?m)^FAILED \S+::(\S+)", run_pytest("-q").stdout) == [failure]
