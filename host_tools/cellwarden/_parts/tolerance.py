"""A part moved within its datasheet's limits: its corners, and random samples.

Which way a parameter leans is read from the rule tables, so a new rule needs nothing here.
"""

import random
from collections.abc import Mapping
from dataclasses import replace

from cellwarden_fw.logic import limits
from cellwarden_fw.logic.rules import Rule, parse

from .._base.errors import InputError, did_you_mean
from . import Config, symbol_for
from .signals import GATE_BITS, direction

CORNERS = ("earliest", "latest")

# A place for each symbol: -1 is its minimum, 0 its typical value and 1 its maximum.
_Places = Mapping[str, float]


def corner(config: Config, which: str) -> Config:
    """`earliest` trips soonest and releases last, for every fault; `latest` is its opposite."""
    if which not in CORNERS:
        raise InputError(f"unknown corner {str(which)[:40]!r}; {did_you_mean(str(which), CORNERS)}")
    sign = 1 if which == "earliest" else -1
    places = {symbol: sign * lean for symbol, lean in _earliest(config).items()}
    return replace(_moved(config, places), corner=which)


def fault_corner(config: Config, fault: str, which: str) -> Config:
    """One fault at a corner, and the rest, which could mask it by acting first, at the other."""
    sign = 1 if which == "earliest" else -1
    own: dict[str, int] = {}
    for rule in config.family.rules:
        if rule.name == fault:
            own |= _trips_soonest(rule)
    others = {symbol: -lean for symbol, lean in _earliest(config).items() if symbol not in own}
    return _moved(config, {symbol: sign * lean for symbol, lean in (own | others).items()})


def nuisance_corners(config: Config) -> list[Config]:
    """Corners such that a run which trips none of them trips no part within the limits.

    `earliest` alone is not enough: its low V_OC1, for one, suspends over-discharge sooner.
    """
    earliest = _earliest(config)
    guards = (
        {s: lean for s, lean in _trips_soonest(rule).items() if lean != earliest[s] and _varies(config, s)}
        for rule in gate_rules(config)
    )
    return [_moved(config, earliest | guard) for guard in ({}, *filter(None, guards))]


def sample(config: Config, rng: random.Random) -> Config:
    """Each parameter drawn evenly, and independently, between its limits."""
    places = {}
    for symbol, (low, typical, high) in config.windows.items():
        if low is not None and high is not None:
            offset = rng.uniform(low, high) - typical
            places[symbol] = offset / max(1, high - typical if offset > 0 else typical - low)
    return _moved(config, places)


def _varies(config: Config, symbol: str) -> bool:
    return symbol in config.windows and config.windows[symbol].min is not None


def gate_rules(config: Config) -> list[Rule]:
    return [rule for rule in config.family.rules if rule.effects & GATE_BITS]


def _easier(condition: str) -> dict[str, int]:
    """The way to move each level in a condition so that it holds sooner, in the order written."""
    leans: dict[str, int] = {}
    for tests in parse(condition):
        for wanted, words in tests:
            if len(words) > 2:
                lean = -direction((wanted, words))
                leans.setdefault(words[2], lean)
                if len(words) > 3:
                    leans.setdefault(words[4], lean if words[3] == "+" else -lean)
    return leans


def _trips_soonest(rule: Rule) -> dict[str, int]:
    return _easier(rule.trip) | {rule.trip_delay: -1, rule.reset: 1}


def _releases_last(rule: Rule) -> dict[str, int]:
    return {symbol: -lean for symbol, lean in _easier(rule.release).items()} | {rule.release_delay: 1}


def _earliest(config: Config) -> dict[str, int]:
    """A level that several rules use leans for the one whose first test it is."""
    rules = config.family.rules
    own_levels = [dict([next(iter(_easier(rule.trip).items()))]) for rule in rules]
    leans: dict[str, int] = {}
    for wishes in (*own_levels, *map(_trips_soonest, rules), *map(_releases_last, rules)):
        for symbol, lean in wishes.items():
            leans.setdefault(symbol, lean)
    return leans


def _placed(config: Config, symbol: str, place: float) -> int:
    """An overridden value keeps the datasheet's tolerance: a ratio for a delay or a discharge level."""
    value, (low, typical, high) = config.values[symbol], config.windows[symbol]
    if low is None or high is None:
        return value
    offset = place * (high - typical if place > 0 else typical - low)
    stages = [symbol_for(config.part, common) for common in ("v_oc1", "v_oc2", "v_short")]
    if typical and (limits.unit(symbol)[0] == "s" or symbol in stages):
        return max(1, round(value + offset * value / typical))
    return round(value + offset)


def _moved(config: Config, places: _Places) -> Config:
    """Where two parameters' limits overlap, the one named first has its way."""
    if "v_ab" in places:
        places = {**places, "v_cha": places["v_ab"]}  # one comparator: BM209's test (4)
    wanted = {
        symbol: _placed(config, symbol, place) for symbol, place in places.items() if symbol in config.values
    }
    values = config.values | wanted
    if not _valid(config, values):
        values, before = dict(config.values), None
        while values != before:
            before = dict(values)
            for symbol, goal in wanted.items():
                values[symbol] = _furthest(config, values, symbol, goal)
    return config.with_values(values)


def _valid(config: Config, values: dict[str, int]) -> bool:
    try:
        limits.check(config.family, values)
    except ValueError:
        return False
    return True


def _furthest(config: Config, values: dict[str, int], symbol: str, goal: int) -> int:
    """The valid value nearest to `goal`."""
    good = values[symbol]
    if good == goal or _valid(config, values | {symbol: goal}):
        return goal
    while abs(goal - good) > 1:
        middle = (good + goal) // 2
        if _valid(config, values | {symbol: middle}):
            good = middle
        else:
            goal = middle
    return good
