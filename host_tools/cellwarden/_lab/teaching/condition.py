"""The conditions that a lesson's steps wait for, such as `overcharge and cell_max < v_det1 - 20mV`."""

import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from cellwarden_fw.logic import limits

from ..._base.errors import InputError, did_you_mean
from ..._base.units import parse_quantity
from ..._parts import Config
from ..._parts.signals import GATE_BITS, OUTPUT_BITS, direction, limit_rules
from ..figures import currents_a
from ..live_pack import Controls
from ..view import View

_COMPARISON = re.compile(r"(\w+) ?([<>]=?) ?(?:([A-Za-z_]\w*)(?: ?([-+]) ?(.+))?|(.+))")
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Moment:
    """All that a condition may look at."""

    config: Config
    view: View
    controls: Controls
    speed: float


Test = Callable[[Moment], bool]
Quantity = tuple[str, Callable[[Moment], float]]  # its unit, and its value


def fault_names(config: Config) -> list[str]:
    return list(dict.fromkeys(rule.name for rule in config.family.rules if rule.effects & GATE_BITS))


class Condition:
    def __init__(self, text: str, config: Config) -> None:
        flags, quantities = _flags(config), _quantities(config)
        self.faults: dict[str, bool] = {}  # those that it speaks of, and whether it leads to their trip
        self._alternatives: list[list[tuple[bool, Test]]] = []
        for alternative in " ".join(text.split()).split(" or "):
            self._alternatives.append(tests := [])
            for test in alternative.split(" and "):
                wanted, words = not test.startswith("not "), test.removeprefix("not ")
                tests.append((wanted, flags.get(words) or _comparison(words, quantities, list(flags))))
                for name, trips in _faults_meant(wanted, words, config):
                    self.faults[name] = trips or self.faults.get(name, False)

    def holds(self, moment: Moment) -> bool:
        return any(all(test(moment) == wanted for wanted, test in tests) for tests in self._alternatives)


def _faults_meant(wanted: bool, words: str, config: Config) -> Iterator[tuple[str, bool]]:
    """A test may name a fault, or a gate that it turns off, or ask for its limit to be crossed."""
    for rule in config.family.rules:
        if words == rule.name:
            yield rule.name, wanted
        elif words in ("CO", "DO") and rule.effects & OUTPUT_BITS[words]:
            yield rule.name, not wanted
    if (match := _COMPARISON.fullmatch(words)) and match[3]:
        symbol, above = re.sub("^i_", "v_", match[3].lower()), (match[2][0] == ">") == wanted
        for rule, limit, _ in limit_rules(config):
            if limit[1][2:] == [symbol] and above == (direction(limit) > 0):
                yield rule.name, True


def _flags(config: Config) -> dict[str, Test]:
    def timing(name: str, moment: Moment) -> bool:
        return any(d.rule.name == name and d.left_us and not d.releasing for d in moment.view.delays or ())

    flags: dict[str, Test] = {
        "charger": lambda moment: moment.controls.charger,
        "short": lambda moment: moment.controls.short,
        "cut_wire": lambda moment: bool(moment.controls.cut_wire),
    }
    for name in ("CO", "DO", "BAL1", "BAL2"):
        if config.family.effects & OUTPUT_BITS[name]:
            flags[name] = partial(lambda name, moment: name in moment.view.outputs, name)
    for name in fault_names(config):
        flags[name] = partial(lambda name, moment: moment.view.has(name), name)
        flags[f"timing {name}"] = partial(timing, name)
    return flags


def _quantities(config: Config) -> dict[str, Quantity]:
    found: dict[str, Quantity] = {
        "cell_max": ("V", lambda moment: max(moment.view.cells_v)),
        "cell_min": ("V", lambda moment: min(moment.view.cells_v)),
        "vin": ("V", lambda moment: moment.view.inputs.vin_uv / 1e6),
        "vm": ("V", lambda moment: moment.view.inputs.vm_uv / 1e6),
        "current": ("A", lambda moment: moment.view.current_a),
        "load": ("A", lambda moment: moment.controls.load_a),
        "temp": ("°C", lambda moment: moment.view.inputs.temp_mc / 1000),
        "speed": ("", lambda moment: moment.speed),
    }
    found["temperature"] = found["temp"]
    for index in range(config.part.cells):
        found[f"cell{index + 1}"] = ("V", partial(lambda index, moment: moment.view.cells_v[index], index))
    # The learner may fit another capacitor, so a parameter is looked up each time.
    for name in config.values:
        found[name] = (limits.unit(name)[0], partial(lambda name, moment: moment.config.value(name), name))
    for name, amps in currents_a(config).items():
        found["i" + name[1:]] = ("A", partial(lambda amps, _: amps, amps))
    return found


def _comparison(words: str, quantities: dict[str, Quantity], flags: list[str]) -> Test:
    match = _COMPARISON.fullmatch(words)
    if not match:
        fix = "compare it with < or >" if words.partition("=")[0].strip() in quantities else None
        if gate := re.match(r"(CO|DO|BAL\d)\b", words.upper()):
            fix = f'write "{gate[1]}" for on, or "not {gate[1]}" for off'
        raise InputError(f"{words[:40]!r} is no test; {fix or did_you_mean(words[:40], flags)}")
    left, relation, right, sign, offset, plain = match.groups()
    left, right = left.lower(), right and right.lower()
    for name in filter(None, (left, right)):
        if name not in quantities:
            raise InputError(f"there is no quantity {name[:40]!r}; {did_you_mean(name[:40], quantities)}")
    unit, value = quantities[left]
    other_unit, base = quantities[right] if right else (unit, lambda _: 0.0)
    if other_unit != unit:
        raise InputError(f"{left} and {right} have different units; compare {left} with a value like its own")
    added = _number(plain or offset or "0", unit, left) * (-1 if sign == "-" else 1)
    compare = _OPERATORS[relation]
    return lambda moment: bool(compare(value(moment), base(moment) + added))


def _number(text: str, unit: str, name: str) -> float:
    if unit:
        return float(parse_quantity(text, unit, name))
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{name}: {text[:40]!r} is not a number; write it like 0.001 or 100") from None
