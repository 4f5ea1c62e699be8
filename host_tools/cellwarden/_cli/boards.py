"""`cellwarden boards`"""

import argparse
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._base.bundled import data_folder
from .._base.errors import InputError
from .._parts import Config, configure, parts, split_assignments
from . import options
from .output import plain, print_json, print_table

if TYPE_CHECKING:
    from .._boards import Board

EXAMPLES = """  cellwarden boards
  cellwarden boards --part BM3540-TNDB
  cellwarden boards esp32-ads8688 --part BM3550-TNDB --set c_td=10nF
  cellwarden boards my-board.toml"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = "a board's name, or a board file to check"
    options.complete(parser.add_argument("name", nargs="?", metavar="BOARD", help=text), options.board_names)
    parser.add_argument("--board", help=argparse.SUPPRESS)  # as the other commands spell it
    text = "say which of this part's items a board cannot meet"
    options.complete(parser.add_argument("--part", metavar="PART", help=text), options.part_names)
    options.add_settings(parser)


def run(args: argparse.Namespace) -> int:
    from .._boards import boards, find_board

    if args.name is not None and args.board is not None:
        raise InputError("two boards are named; give one, or none for them all")
    if args.settings and args.part is None:
        raise InputError("--set changes a part; add --part")
    name = args.board if args.name is None else args.name
    config = None if args.part is None else configure(args.part, split_assignments(args.settings))
    entries = [_describe(board, config) for board in (boards() if name is None else [find_board(name)])]
    if args.json:
        print_json(entries)
    elif name is not None:
        _print_board(entries[0], config)
    elif config:
        print_table(
            ["board", f"cannot meet, as {config.part.name}"], [(e["name"], _brief(e)) for e in entries]
        )
        _print_meanings(entries)
        print("\nName a board to see why.")
    else:
        rows = [(e["name"], e["cells"], e["summary"], e["checked"]) for e in entries]
        print_table(["board", "cells", "what it is", "how its firmware was checked"], rows, right=(1,))
        print("\nName a board, or add --part, to see what it cannot meet.")
    return 0


def _refusal(board: "Board", config: Config) -> str | None:
    from .._boards.firmware_build import parameters_text

    try:
        parameters_text(config, board.wiring())
    except InputError as error:
        return str(error)
    return None


def _describe(board: "Board", config: Config | None) -> dict[str, Any]:
    """Without a part, `unmet` gathers that of the first part of each family that fits."""
    from .._boards import unmet_items

    fitting: dict[str, Config] = {}
    names, left_out = [], {}
    for typical in (configure(part) for part in parts() if part.cells <= board.cells):
        if reason := _refusal(board, typical):
            left_out[typical.part.name] = reason
        else:
            names.append(typical.part.name)
            fitting.setdefault(typical.part.family, typical)
    refusal = _refusal(board, config) if config else None
    configs = [] if refusal else [config] if config else fitting.values()
    page = board.path.with_name("README.md")
    entry = {
        "name": board.name,
        "summary": board.summary,
        "chip": board.chip,
        "adc": board.data.get("adc", {}).get("kind"),
        "i2c_adc": board.data.get("i2c_adc", {}).get("kind"),
        "cells": board.cells,
        "families": list(fitting),
        "parts": names,
        "left_out": left_out,
        "checked": board.data.get("checked"),
        "pins": board.pins,
        "file": str(board.path),
        "page": str(page) if page.is_file() else None,
        "unmet": [
            asdict(item) for item in dict.fromkeys(u for each in configs for u in unmet_items(board, each))
        ],
    }
    return {**entry, "part": config.part.name, "fits": not refusal, "refusal": refusal} if config else entry


def _items(unmet: Iterable[dict[str, str]]) -> str:
    return ", ".join(dict.fromkeys(each["item"] for each in unmet))


def _print_meanings(entries: list[dict[str, Any]]) -> None:
    if meanings := {each["item"]: each["meaning"] for entry in entries for each in entry["unmet"]}:
        print()
        print_table(["item", "meaning"], sorted(meanings.items()))


def _brief(entry: dict[str, Any]) -> str:
    return (
        f"does not fit: {entry['refusal']}" if entry["refusal"] else _items(entry["unmet"]) or "nothing known"
    )


def _page_in_source(file: Path) -> str | None:
    """An installed package carries its boards' files, and not their pages."""
    ours = file.is_relative_to(data_folder("boards"))
    return f"boards/{file.parent.name}/README.md in cellwarden's source" if ours else None


def _runs(entry: dict[str, Any]) -> str:
    """A family's name stands for all of its parts."""
    whole, partly = [], []
    for family in entry["families"]:
        names = [part.name for part in parts() if part.family == family]
        if (fitting := [name for name in names if name in entry["parts"]]) == names:
            whole.append(family)
        else:
            partly.append(f"of {family} only {', '.join(fitting)}")
    return ", and ".join(filter(None, [", ".join(whole), *partly])) or "no part in the catalogue"


def _left_out(entry: dict[str, Any]) -> Iterable[str]:
    """The first part of each family that does not fit, though the board has the cells for it."""
    first: dict[str, str] = {}
    for part in parts():
        if part.name in entry["left_out"]:
            first.setdefault(part.family, part.name)
    return first.values()


def _print_board(entry: dict[str, Any], config: Config | None) -> None:
    runs = {"runs": _runs(entry)}
    if config and entry["fits"]:
        settings = ", ".join(f"{key}={value}" for key, value in config.settings.items())
        asked = f"{config.part.name} with {settings}" if settings else config.part.name
        runs = {"runs": f"{asked}, as asked", "runs with no --set" if settings else "also runs": runs["runs"]}
    facts = {
        entry["name"]: entry["summary"] or entry["chip"],
        **runs,
        "pins": ", ".join(f"{name} {number}" for name, number in entry["pins"].items()),
        "checked": entry["checked"],
        "wiring and first test": entry["page"] or _page_in_source(Path(entry["file"])),
    }
    print(*(plain(f"{label}: {text}") for label, text in facts.items() if text), "", sep="\n")
    for name in () if config else _left_out(entry):
        print(plain(f"It cannot run {name}: {entry['left_out'][name]}\n"))
    whose = entry.get("part", "any family that it runs")
    if entry.get("refusal"):
        print(plain(f"It cannot run {whose}: {entry['refusal']}"))
    elif entry["unmet"]:
        groups: dict[tuple[str, str], list[dict[str, str]]] = {}
        for each in entry["unmet"]:
            groups.setdefault((each["reason"], each["basis"]), []).append(each)
        heading = f"cannot meet, as {entry['part']}" if "part" in entry else "cannot meet"
        print_table([heading, "why", "basis"], [(_items(unmet), *why) for why, unmet in groups.items()])
        _print_meanings([entry])
    elif config or entry["families"]:
        print(plain(f"It has no known shortfall as {whose}."))
