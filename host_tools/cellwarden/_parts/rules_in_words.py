"""The rule tables in plain words: why a fault latched, and what would release it."""

from collections.abc import Mapping
from typing import NamedTuple

from cellwarden_fw.logic import limits
from cellwarden_fw.logic.rules import Rule, level, parse

from .._base.units import format_duration, format_quantity

_SUBJECTS = {"vin": "VIN", "vm": "VM", "temp": "the temperature"} | {
    f"cell{number}": f"cell {number}" for number in range(1, 7)
}
_RELATIONS = {(">", True): "above", ("<", True): "below", (">", False): "at most", ("<", False): "at least"}
_HINTS = {
    ("v_load", "above"): "a load is connected",
    ("v_load", "at most"): "no load",
    ("v_unloaded", "below"): "the load is removed",
    ("v_wake", "below"): "the load is removed",
    ("v_charger", "below"): "a charger is connected",
    ("v_charger", "at least"): "no charger",
    ("v_cha", "below"): "a charger is connected",
    ("v_cha", "at least"): "no charger",
    ("v_ab", "at least"): "the charger is removed",
    ("v_it1", "below"): "the load is removed",
    ("v_it1", "above"): "a load is connected",
    ("v_it1", "at most"): "no load",
    ("v_discharging", "above"): "discharging",
    ("v_discharging", "at most"): "not discharging",
}


class Shunt(NamedTuple):
    """Given to a sentence, it adds the amps to each level of the signal that senses the current."""

    signal: str
    ohm: float


def fault_words(cause: str | None) -> str:
    """A fault's name as prose: "over-discharge", "short circuit"."""
    return (cause or "").replace("over_", "over-").replace("under_", "under-").replace("_", " ")


def trip_sentence(rule: Rule, values: Mapping[str, int], shunt: Shunt | None = None) -> str:
    """Such as "a cell is above 4.25 V and VIN is at least -50 mV, for 1 s"."""
    timed = _sentence(rule, rule.timed, rule.trip_delay, dict(values), shunt)
    return f"{timed}, and then as soon as {when_sentence(rule, values, shunt)}" if rule.when else timed


def when_sentence(rule: Rule, values: Mapping[str, int], shunt: Shunt | None = None) -> str:
    """What a rule with a `when` still waits for once its delay has passed."""
    return _sentence(rule, rule.when, "", dict(values), shunt)


def release_sentence(rule: Rule, values: Mapping[str, int], shunt: Shunt | None = None) -> str:
    # With a gate off, VM no longer measures the current.
    shunt = shunt if shunt and shunt.signal != "vm" else None
    return _sentence(rule, rule.release, rule.release_delay, dict(values), shunt)


def _sentence(rule: Rule, condition: str, delay: str, values: dict[str, int], shunt: Shunt | None) -> str:
    alternatives = [
        " and ".join(
            _clause(wanted, words, values, shunt) for wanted, words in tests if _worth_saying(rule, words)
        )
        for tests in parse(condition)
    ]
    held = f", for {format_duration(values[delay])}" if delay else ""
    return "; or ".join(alternative + held for alternative in alternatives)


def _worth_saying(rule: Rule, words: list[str]) -> bool:
    """Gate feedback and the open-wire guard are on most rules, and would bury the point."""
    return len(words) > 1 and (rule.name == "open_wire" or not words[2].startswith("v_open"))


def _clause(wanted: bool, words: list[str], values: dict[str, int], shunt: Shunt | None) -> str:
    signal, operator, symbol = words[:3]
    if symbol == "0":
        return f"{signal.upper()} is {'high' if wanted else 'low'}"
    relation = _RELATIONS[operator, wanted]
    if signal in ("cell_max", "cell_min"):
        one_is_enough = (signal == "cell_max") == (relation in ("above", "at least"))
        subject = "a cell" if one_is_enough else "every cell"
    else:
        subject = _SUBJECTS[signal]
    unit, steps = limits.unit(symbol)
    limit = level(words, values) / steps
    hint = _HINTS.get((symbol, relation))
    if shunt and shunt.signal == signal:
        beyond = (relation in ("above", "at least")) == (limit > 0)
        amps = format_quantity(abs(limit) / shunt.ohm, "A")
        hint = f"{'over' if beyond else 'no more than'} {amps} of {'discharge' if limit > 0 else 'charge'}"
    clause = f"{subject} is {relation} {format_quantity(limit, unit)}"
    return f"{clause} ({hint})" if hint else clause
