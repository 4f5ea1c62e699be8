"""The boards' pages, pictures and first tests agree with their board files."""

import importlib
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from cellwarden._boards import boards, find_board
from cellwarden._parts import configure, split_assignments
from cellwarden._parts.signals import Inputs
from cellwarden._targets import open_target
from support.pages import page, table
from support.paths import ROOT

DRAWINGS = ROOT / "tools" / "drawings"


def labels(svg):
    return [element.text for element in ElementTree.parse(svg).iterfind(".//{*}tspan")]


@pytest.mark.thorough
def test_boards_holds_what_a_builder_needs_and_its_made_files_are_fresh(tmp_path):
    pytest.importorskip("schemdraw")
    subprocess.run([sys.executable, "-B", DRAWINGS / "regenerate.py", tmp_path], check=True)
    kept = {path.relative_to(ROOT / "boards") for path in ROOT.glob("boards/*/[!.]*.*")}
    made = {path.relative_to(tmp_path) for path in tmp_path.glob("*/*")}
    assert made == {path for path in kept if path.suffix not in (".md", ".toml", ".lib")}
    for path in made:
        # Another schemdraw may move a line, so pictures are compared by their text, in order.
        read = labels if path.suffix == ".svg" else lambda path: path.read_text(encoding="utf-8")
        assert len(read(tmp_path / path)) > 12
        assert read(tmp_path / path) == read(ROOT / "boards" / path), "run tools/drawings/regenerate.py"
    for board in boards():
        drawn = {path.name for path in made if path.match(f"{board.name}/*.svg")}
        assert drawn == set(re.findall(r"\(([\w-]+\.svg)\)", page(board)))


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("boards/*/*.svg")), ids=lambda p: f"{p.parent.name}/{p.stem}"
)
def test_no_label_is_clipped_in_a_wide_font(path):
    folder = Path(pytest.importorskip("matplotlib").get_data_path(), "fonts", "ttf")
    font = pytest.importorskip("PIL.ImageFont").truetype(folder / "DejaVuSans.ttf", 100)
    svg = ElementTree.parse(path).getroot()
    left, _, width, _ = map(float, svg.get("viewBox").split())
    for text in svg.iterfind(".//{*}text"):
        words = "".join(text.itertext())
        length = font.getlength(words) * float(text.get("font-size")) / 100
        start = float(text.get("x")) - length * {"start": 0, "middle": 0.5, "end": 1}[text.get("text-anchor")]
        assert left < start < start + length < left + width, words


def test_the_manual_lists_every_board():
    rows = table((ROOT / "docs" / "boards.md").read_text(encoding="utf-8"), "Board")
    listed = {re.match(r"\[(.*?)\]", row[0])[1]: int(row[1]) for row in rows}
    assert listed == {board.name: board.cells for board in boards()}


def flashed(board):
    command = re.search(rf"cellwarden flash --board {board.name} --part (\S+)(.*)", page(board))
    return configure(command[1], split_assignments(re.findall(r"--set (\S+)", command[2])))


def volts(text):
    return float(text.removesuffix(" V").replace("−", "-"))


@pytest.mark.thorough
@pytest.mark.parametrize("board", [b for b in boards() if not b.bare], ids=lambda board: board.name)
def test_the_first_test_gives_what_the_page_says(board):
    config, steps = flashed(board), []
    if board.name == "pico-pots":
        for *levels, lit, _ in table(page(board), "cell1"):
            *cells_uv, vm_uv = (round(volts(level) * 1e6) for level in levels)
            steps.append((Inputs(tuple(cells_uv), vm_uv=vm_uv), set(lit.upper().split(", "))))
        outputs = {pin.upper() for pin in board.pins if pin != "led"}
    else:
        for supply, co, do, _ in table(page(board), "Supply"):
            cells_uv = (round(volts(supply) / config.part.cells * 1e6),) * config.part.cells
            steps.append((Inputs(cells_uv), {gate for gate, on in (("CO", co), ("DO", do)) if on == "on"}))
        outputs = {"CO", "DO"}
    assert len(steps) >= 4
    with open_target(config, "cpython" if board.chip == "blinka" else "micropython", board.name) as target:
        target.start(steps[0][0])
        for inputs, on in steps:
            target.apply(inputs)
            target.advance(2_000_000)
            assert {output for output in outputs if target.is_on(output)} == on, inputs


@pytest.fixture
def breadboard(monkeypatch):
    pytest.importorskip("schemdraw")
    monkeypatch.syspath_prepend(DRAWINGS)
    return importlib.import_module("wiring.mcp3208_circuit")


def test_the_mcp3208s_resistors_give_its_board_files_scale(breadboard):
    channels = find_board("pico-mcp3208").channels
    assert {*breadboard.DIVIDERS, "ntc"} == set(channels)
    for name, divider in breadboard.DIVIDERS.items():
        to_ground, to_reference = (divider.series / ohm if ohm else 0 for ohm in divider[2:4])
        assert channels[name]["range"] == f"0..{breadboard.REFERENCE_V}"
        assert channels[name]["gain"] == pytest.approx(1 + to_ground + to_reference, abs=1e-4)
        assert channels[name]["offset_v"] == pytest.approx(-to_reference * breadboard.REFERENCE_V, abs=1e-4)


def test_the_mcp3208s_open_vm_reads_as_no_load_for_every_family(breadboard):
    vm = breadboard.DIVIDERS["vm"]
    down_ohm = importlib.import_module("wiring.breadboard").VM_PULL_DOWN_OHM
    node_v = breadboard.REFERENCE_V / (1 + vm.reference / vm.ground + vm.reference / (vm.series + down_ohm))
    strictest_uv = configure("BM3452TNDC-S16A").values["v_load"]
    assert node_v * down_ohm / (vm.series + down_ohm) * 1e6 < 0.7 * strictest_uv


def budget_mv(board, cell):
    """Before and after calibration: each term at its limit with the worst sign, and every cell at 4.25 V."""
    gains = {tap: board.channels[f"tap{tap}"]["gain"] for tap in (cell, cell - 1) if tap}
    steps = [2500 / 4096 * gain for gain in gains.values()]
    per_ratio = sum(2 * 4250 * tap * (1 - 1 / gain) for tap, gain in gains.items())
    band = board.data["adc"]["cell_noise_v"] * 1000
    offset = 3 * (steps[0] - sum(steps[1:]))
    before = [0.01 * per_ratio, 4250 * (0.005 + 5 / 4096) + offset, 1.5 * sum(steps) + band]
    after = [4250 * 0.0005 + 1, 10 * (50e-6 * per_ratio + 100e-6 * 4250), 3 * sum(steps) + band]
    return [round(term) for terms in (before, after) for term in (*terms, sum(terms))]


def test_the_mcp3208s_error_budget():
    board = find_board("pico-mcp3208")
    stated = [[int(cell) for cell in row[1:]] for row in table(page(board), "±mV")]
    assert [list(column) for column in zip(*stated, strict=True)] == [
        budget_mv(board, n) for n in range(1, 5)
    ]
    declared_mv = [entry["error_v"] * 1000 for entry in board.data["unmet"] if "v_det1" in entry["items"]]
    assert declared_mv == pytest.approx([stated[3][-1], stated[7][-1]])


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("boards/*-ads8688/*.toml")), ids=lambda path: path.parent.name
)
def test_every_front_end_board_has_the_simulated_scale_and_budget(path):
    board = find_board(str(path))
    assert board.channels == find_board("pico-ads8688").channels
    text = (ROOT / "boards" / "front-end" / "README.md").read_text(encoding="utf-8")
    (error_v,) = (entry["error_v"] for entry in board.data["unmet"] if "v_det1" in entry["items"])
    assert error_v * 1000 == pytest.approx(int(table(text, "Before calibration, at 25 °C")[-1][-1]))
