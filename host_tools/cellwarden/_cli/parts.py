"""`cellwarden parts`"""

import argparse

from .._parts import configure, parts, symbol_for
from .output import print_json, print_table

EXAMPLES = "  cellwarden parts\n  cellwarden parts --json"

_COLUMNS = {
    "overcharge_v": "v_det1",
    "overcharge_release_v": "v_rel1",
    "over_discharge_v": "v_det2",
    "over_discharge_release_v": "v_rel2",
    "overcurrent_1_v": "v_oc1",
    "overcurrent_2_v": "v_oc2",
    "short_circuit_v": "v_short",
    "charge_overcurrent_v": "v_ovcc",
}
_LEGEND = """
These are typical levels, in volts. `cellwarden show PART` adds their limits and delays.
  det1, rel1       a cell above det1 stops the charge, until it is below rel1
  det2, rel2       a cell below det2 stops the discharge, until it is above rel2
  oc1, oc2, short  the three levels of too much discharge current; divide by the shunt's ohms for amps
  ovcc             the level of too much charge current, likewise"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none of its own."""


def run(args: argparse.Namespace) -> int:
    listed = []
    for part in parts():
        values = configure(part.name).values
        listed.append(
            (part, {key: values[symbol_for(part, symbol)] / 1e6 for key, symbol in _COLUMNS.items()})
        )
    if args.json:
        print_json(
            [{"name": part.name, "family": part.family, "cells": part.cells, **v} for part, v in listed]
        )
        return 0
    print_table(
        ["part", "cells", *(symbol.removeprefix("v_") for symbol in _COLUMNS.values())],
        [(part.name, part.cells, *(f"{volts:.3f}" for volts in levels.values())) for part, levels in listed],
        right=range(1, 10),
    )
    print(_LEGEND)
    return 0
