"""Refuses a part whose levels lie beyond a board's inputs, and says which input is at fault.

The board makes a briefer check of its own, which of the cells' channels looks at only one.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from cellwarden_fw.logic import limits
from cellwarden_fw.logic.rules import Family, level, parse
from cellwarden_fw.stored import checks

from .._base.errors import InputError
from .._parts import Config

BQ76907_SATURATION_UV = 5_980_000

# The board does not judge these either: an open wire need not push a reading as far as both levels.
_UNJUDGED_RULES = ("open_wire", "balance")
_UNJUDGED_SYMBOLS = ("v_open_low", "v_open_high")


class _Input(NamedTuple):
    """A channel, the comparator, or a converter that reads every cell."""

    name: str
    verb: str
    low_uv: int
    high_uv: int
    cells: int = 1  # stacked below it
    fix: str = ""  # if it is no channel with a gain


class _Miss(NamedTuple):
    input: _Input
    symbol: str
    level_uv: int


def check_reach(config: Config, wiring: dict[str, Any], parameters: dict[str, Any]) -> None:
    family, board = config.family, wiring["name"]
    if not wiring["channels"] or family.cells > wiring["cells"]:
        return  # a bare board takes any level, and the board's own check counts the cells
    for name in sorted(family.signals & {"vin", "vm"} - wiring["channels"].keys()):
        raise InputError(
            f"{config.part.name} measures {name.upper()}, and {board} has no such input; "
            f"wire one and add {name} to [channels] in the board file, or choose another board"
        )

    def misses_of(values: dict[str, int]) -> list[_Miss]:
        return list(_misses(family, wiring, values | checks.implied(wiring, parameters | {"values": values})))

    if not (misses := misses_of(parameters["values"])):
        return
    optional = limits.OPTIONAL.get(parameters["family"], {})
    if misses_of({symbol: each.typical for symbol, each in config.windows.items() if symbol not in optional}):
        causes = "; ".join(map(_cause, misses))
        raise InputError(f"{board} cannot measure this part's levels: {causes}. {_fix(misses)}")
    # The part itself fits, so a setting is at fault. The tightest input bounds it.
    where, symbol, level_uv = min(misses, key=lambda miss: miss.input.high_uv / miss.input.cells)
    allowed = _span(where.low_uv // where.cells, where.high_uv // where.cells)
    raise InputError(
        f"{symbol} is {_volts(level_uv)}; give a value from {allowed}, since {where.name} on {board} "
        f"{where.verb} {_span(where.low_uv, where.high_uv)}"
        + (f" for {where.cells} cells" if where.cells > 1 else "")
    )


def _misses(family: Family, wiring: dict[str, Any], values: dict[str, int]) -> Iterator[_Miss]:
    """For each input, the level that lies furthest outside what it can read."""
    levels: dict[str, list[tuple[str, int]]] = {"cell": [], "vin": [], "vm": []}
    for rule in family.rules:
        for words in (words for tests in parse(rule.trip) + parse(rule.release) for _, words in tests):
            is_cell = words[0].startswith("cell")
            if is_cell and (rule.name in _UNJUDGED_RULES or words[2] in _UNJUDGED_SYMBOLS):
                continue
            if is_cell or words[0] in levels:
                levels["cell" if is_cell else words[0]].append((" ".join(words[2:]), level(words, values)))

    watched = [(each, levels["cell"]) for each in _cell_inputs(wiring, family.cells)]
    watched += [(_channel(wiring, name), levels[name]) for name in ("vin", "vm") if levels[name]]
    sensed, short_level, _ = checks.short_rule(family)
    if short_level and "full_scale_uv" in wiring["short"]:
        watched.append((_comparator(wiring["short"], sensed), [(short_level, values[short_level])]))

    for where, needed in watched:
        beyond = [
            (max(where.low_uv - where.cells * uv, where.cells * uv - where.high_uv), symbol, uv)
            for symbol, uv in needed
        ]
        if beyond and (worst := max(beyond))[0] > 0:
            yield _Miss(where, *worst[1:])


def _cell_inputs(wiring: dict[str, Any], cells: int) -> list[_Input]:
    if wiring.get("i2c", {}).get("driver") == "bq76907" and "tap1" in wiring["i2c"]["channels"]:
        fix = "No board file can widen a BQ76907's range"
        return [_Input("the BQ76907", "reads a cell from", 0, BQ76907_SATURATION_UV, fix=fix)]
    stacked = "tap1" in wiring["channels"]
    return [
        _channel(wiring, f"tap{n}")._replace(cells=n) if stacked else _channel(wiring, f"cell{n}")
        for n in range(1, cells + 1)
    ]


def _channel(wiring: dict[str, Any], name: str) -> _Input:
    """Less the margin that the board's own check keeps: at both ends, but for a cell only at the top."""
    low_uv, span_uv = (wiring["channels"][name][key] for key in ("low_uv", "span_uv"))
    margin_uv = span_uv // 50
    return _Input(name, "reads", low_uv + margin_uv * (name in ("vin", "vm")), low_uv + span_uv - margin_uv)


def _comparator(short: dict[str, Any], sensed: str) -> _Input:
    low_uv, span_uv = short["scales"][sensed] if "scales" in short else (0, short["full_scale_uv"])
    high_uv = min(low_uv + span_uv, short["full_scale_uv"])
    fix = "Correct full_scale_v in [short] if the circuit's differs, or else change the circuit to raise it"
    return _Input("the comparator", "covers", max(low_uv, 0), high_uv, fix=fix)


def _cause(miss: _Miss) -> str:
    where, symbol, level_uv = miss
    need = f"{symbol} is {_volts(level_uv)}"
    if where.cells > 1:
        need = f"{where.cells} cells at {symbol} ({_volts(level_uv)}) make {_volts(where.cells * level_uv)}"
    return f"{where.name} {where.verb} {_span(where.low_uv, where.high_uv)}, but {need}"


def _fix(misses: list[_Miss]) -> str:
    fixes = [miss.input.fix for miss in misses if miss.input.fix]
    # A larger gain in the file alone would pass this check, and make every reading wrong.
    if names := ", ".join(miss.input.name for miss in misses if not miss.input.fix):
        fixes.insert(
            0,
            f"Check the range, gain and offset_v of {names} in the board file against the circuit. "
            "If they are right, change the resistors and the file together, with 2 % of the range to spare",
        )
    return ". ".join(fixes) + "; or choose another part or board"


def _span(low_uv: int, high_uv: int) -> str:
    """Rounded inwards to a millivolt, so that either end is accepted."""
    return f"{_volts(-(-low_uv // 1000) * 1000)} to {_volts(high_uv // 1000 * 1000)}"


def _volts(level_uv: int) -> str:
    return str(limits.shown("v", level_uv))
