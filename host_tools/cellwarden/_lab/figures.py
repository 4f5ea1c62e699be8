"""A part's parameters as the lab quotes them: a level that senses the current comes with its amps."""

from cellwarden_fw.logic import limits
from cellwarden_fw.logic.rules import parse

from .._base.units import format_quantity
from .._parts import Config
from .._parts.rules_in_words import Shunt


def shunt_of(config: Config) -> Shunt:
    return Shunt(config.sense_pin, config.r_sense_ohm)


def milliohms(ohm: float) -> str:
    """As shunts are sold: 0.5 mΩ, not 500 µΩ."""
    return f"{1000 * ohm:g} mΩ"


def currents_a(config: Config) -> dict[str, float]:
    """For each level of the current, by its symbol. A charge is negative."""
    signal, ohm = shunt_of(config)
    tests = (words for rule in config.family.rules for tests in parse(rule.trip) for _, words in tests)
    return {
        words[2]: config.value(words[2]) / ohm
        for words in tests
        if words[0] == signal and len(words) == 3 and words[2] in config.values
    }


def figures(config: Config) -> dict[str, str]:
    """Each parameter by its symbol, and each level of the current in amps alone: `i_oc1` for `v_oc1`."""
    found = {name: format_quantity(config.value(name), limits.unit(name)[0]) for name in config.values}
    for symbol, amps in currents_a(config).items():
        found["i" + symbol[1:]] = size = format_quantity(abs(amps), "A")
        found[symbol] += f" ({size}{' of charge' * (amps < 0)})"
    return found
