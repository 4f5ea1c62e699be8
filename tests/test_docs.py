"""The manual's commands run, or parse if they need a board or take long, and its links lead somewhere."""

import ast
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

import cellwarden
from cellwarden import _cli
from cellwarden._boards import find_board
from cellwarden._parts import configure, split_assignments
from cellwarden_fw.logic import families
from support.paths import ROOT

README = ROOT / "README.md"
TUTORIAL = ROOT / "docs" / "tutorial.md"  # its steps depend on each other, so test_tutorial.py runs them
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [README, *MANUAL, *sorted(ROOT.glob("boards/**/README.md"))]
TOKENS = {page: MarkdownIt("commonmark").enable("table").parse(page.read_text("utf-8")) for page in PAGES}

# What would reach for a real board, never end, or take minutes.
NOT_FOR_SH = re.compile(
    r"cellwarden (flash|push|status|monitor|calibrate|safe|lab|protect)\b"
    r"|-port[ =]|target[ =]rp2040|^make |pip ",
    re.MULTILINE,
)


def name(page):
    return page.relative_to(ROOT).as_posix()


def blocks(*languages, but=None):
    return [
        pytest.param(token.content, id=f"{name(page)}:{token.map[0] + 1}")
        for page, tokens in TOKENS.items()
        for token in tokens
        if token.type == "fence" and token.info in languages and page != but
    ]


def inline(page):
    return [child for token in TOKENS[page] for child in token.children or ()]


def links(page):
    return [
        url
        for child in inline(page)
        if (url := child.attrs.get("href") or child.attrs.get("src")) is not None
    ]


def anchors(page):
    """As GitHub makes them from headings."""
    tokens, found = TOKENS[page], []
    for opening, heading in pairwise(tokens):
        if opening.type == "heading_open":
            text = "".join(child.content for child in heading.children)
            found.append(re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-"))
    return found


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """Makes a copy of the checkout the current folder."""
    ignored = shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "tests", "host_tools")
    monkeypatch.chdir(shutil.copytree(ROOT, tmp_path / "checkout", ignore=ignored))


def check_command(line):
    """It parses, and the parts, settings, boards and examples that it names exist."""
    words = shlex.split(line.removesuffix(" &"), comments=True)[1:]
    args = vars(_cli._parser(words).parse_args(words))
    for part in filter(None, [args.get("part"), *args.get("parts", ())]):
        configure(part, split_assignments(args.get("settings", ())))
    if args.get("board") and not args["board"].endswith(".toml"):
        find_board(args["board"])
    for word in words:
        assert not word.startswith("examples/") or (ROOT / word.partition(":")[0]).exists(), line


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@pytest.mark.parametrize("block", blocks("sh"))
@pytest.mark.usefixtures("copy")
def test_a_shell_block_runs(block):
    assert not NOT_FOR_SH.search(block), "this belongs in a console block"
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["sh", "-e", "-c", block],
        env={**os.environ, "PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("block", blocks("console"))
def test_a_console_block_parses(block):
    lines = re.findall(r"(?m)^\$ (.*)", block.replace("\\\n", ""))
    assert lines, "a command needs a `$ ` prompt"
    targets = re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text("utf-8"))
    for line in lines:
        program, *words = shlex.split(line, comments=True)
        if Path(program).name == "cellwarden":
            check_command(line)
        elif program == "make":
            assert {word for word in words if "=" not in word} <= set(targets)
        elif program == "python" and words[0].endswith(".py"):
            assert (ROOT / words[0]).exists()


@pytest.mark.parametrize("command", ["__init__", *_cli._COMMANDS])
def test_the_examples_in_help_parse(command):
    text = _cli._EXAMPLES if command == "__init__" else import_module(f"{_cli.__name__}.{command}").EXAMPLES
    lines = re.findall(r"(?m)^  (cellwarden .*)", text)
    assert lines
    for line in lines:
        check_command(line)


@pytest.mark.thorough
@pytest.mark.parametrize("block", blocks("python", but=TUTORIAL))
@pytest.mark.usefixtures("copy")
def test_a_python_block_runs_or_if_it_needs_a_board_calls_what_exists(block):
    if re.search(r"cellwarden\.(flash|push|status)\(", block):
        for call in ast.walk(ast.parse(block)):
            if isinstance(call, ast.Call) and (called := ast.unparse(call.func)).startswith("cellwarden."):
                function = getattr(cellwarden, called.removeprefix("cellwarden."))
                inspect.signature(function).bind(*call.args, **{word.arg: word for word in call.keywords})
    elif block.startswith("Rule("):
        quoted = ast.dump(ast.parse(block).body[0].value)
        assert quoted in ast.dump(ast.parse(inspect.getsource(families)))
    elif "def test_" in block:
        Path("test_block.py").write_text(block, encoding="utf-8")
        subprocess.run([sys.executable, "-m", "pytest", "-q", "test_block.py"], check=True)
    else:
        exec(block, {})


@pytest.mark.parametrize("block", blocks("toml"))
def test_a_toml_block_is_a_valid_board_chip_or_scenario(block, tmp_path):
    path = tmp_path / "block.toml"
    path.write_text(block, encoding="utf-8")
    if "conclusion =" in block:
        assert block == (ROOT / "examples/lessons/a-strong-charger.toml").read_text("utf-8")
        return
    if "[parameters]" in block:
        assert configure(path).values
        return
    assert find_board(str(path)).cells if "[pins]" in block else cellwarden.run(path, "BM3550-TNDB").end_us


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_every_block_has_a_language_that_says_how_it_is_checked(page):
    languages = {token.info for token in TOKENS[page] if token.type in ("fence", "code_block")}
    assert languages <= {"sh", "console", "python", "python micropython", "toml", "csv", "text"}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_commands_and_options_in_the_prose_exist(page, capsys):
    for span in inline(page):
        if span.type == "code_inline" and (found := re.match(r"cellwarden (\w+)(.*)", span.content)):
            with pytest.raises(SystemExit):
                _cli.main([found[1], "--help"])
            options = r"--[\w-]+"
            assert set(re.findall(options, found[2])) <= set(re.findall(options, capsys.readouterr().out))


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_every_relative_link_resolves(page):
    broken = []
    for link in links(page):
        url = urlsplit(link)
        target = (page.parent / unquote(url.path)).resolve() if url.path else page
        if not url.scheme and not (target.exists() and (not url.fragment or url.fragment in anchors(target))):
            broken.append(link)
    assert not broken


def test_the_readme_s_tables_list_every_page():
    listed = re.findall(r"(?m)^\| \[.*?\]\((docs/.*?)\) \|", README.read_text("utf-8"))
    assert sorted(listed) == sorted(map(name, MANUAL))
