"""`cellwarden show`"""

import argparse
from typing import Any

from cellwarden_fw.logic import limits

from .._base.units import format_quantity
from .._parts import Config
from .._parts.rules_in_words import release_sentence, trip_sentence
from .._parts.settings import component_unit, meaning_of
from .._parts.signals import OUTPUT_BITS, limit_rules
from . import options
from .output import print_json, print_table

EXAMPLES = """  cellwarden show BM3550-TNDB
  cellwarden show bm3560qmdb --set c_td=10nF --set tc=td --set r_trh=60k4 --set r_sense=2mOhm
  cellwarden show examples/chips/dw01a.toml"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_part(parser)
    options.add_settings(parser)


def _parameter(config: Config, symbol: str) -> dict[str, Any]:
    unit, steps = limits.unit(symbol)
    numbers = {"value": config.values[symbol], **config.windows[symbol]._asdict()}
    entry = {key: None if number is None else number / steps for key, number in numbers.items()}
    sensed = config.sense_pin
    currents = [
        words[2] for _, (_, words), _ in limit_rules(config) if words[0] == sensed and len(words) == 3
    ]
    amps = config.values[symbol] / steps / config.r_sense_ohm if symbol in currents else None
    return {
        **entry,
        "unit": unit,
        "current_a": None if amps is None else round(amps, 6),
        "meaning": meaning_of(config.part, symbol),
        "overridden": symbol in config.settings,
    }


def _rules(config: Config) -> list[dict[str, Any]]:
    return [
        {
            "name": rule.name,
            "blocks": [gate for gate in ("CO", "DO") if rule.effects & OUTPUT_BITS[gate]],
            "trips": trip_sentence(rule, config.values),
            "releases": release_sentence(rule, config.values),
        }
        for rule in config.family.rules
    ]


def run(args: argparse.Namespace) -> int:
    config = options.config_from(args)
    part = config.part
    components = {key: float(v) if component_unit(key) else v for key, v in config.components.items()}
    parameters = {symbol: _parameter(config, symbol) for symbol in config.values}
    of_file = (
        {"source": config.sheet.source or None, "rules": _rules(config)} if config.sheet.definition else {}
    )
    if args.json:
        about = {"name": part.name, "family": part.family, "cells": part.cells}
        print_json({**about, "components": components, "parameters": parameters} | of_file)
        return 0

    fitted = (
        f"{key} = {value if isinstance(value, str) else format_quantity(value, component_unit(key))}"
        for key, value in components.items()
    )
    follows = f", with the rules of {part.family}" if of_file and not config.sheet.has_own_rules else ""
    heading = f"{part.name}, {part.cells} cell{'s' * (part.cells > 1)}{follows}"
    print(*filter(None, (heading, config.sheet.source, ", ".join(fitted))), "", sep="\n")
    rows = []
    for symbol, entry in parameters.items():
        low, typical, high, value = (
            None if entry[key] is None else format_quantity(entry[key], entry["unit"])
            for key in ("min", "typical", "max", "value")
        )
        notes = [f"set to {value}"] if entry["overridden"] else []
        if entry["current_a"] is not None:
            notes.append(format_quantity(entry["current_a"], "A"))
        if entry["unit"] == "°C" and config.thermistor is None:
            notes.append("unused: no thermistor")
        rows.append((symbol, entry["meaning"], low, typical, high, ", ".join(notes)))
    print_table(["symbol", "meaning", "min", "typical", "max", "with these settings"], rows, right=(2, 3, 4))
    for rule in _rules(config) if config.sheet.has_own_rules else ():
        blocks = f" blocks {' and '.join(rule['blocks'])}" if rule["blocks"] else ""
        print(f"\n{rule['name']}{blocks}\n  trips when {rule['trips']}\n  releases when {rule['releases']}")
    return 0
