"""Where every control stands: at a lesson's start, or as a learner finished a step."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..._base.toml import Table
from ..._parts import Config, configure
from ..live_pack import CHARGERS, SPEEDS, TEMPERATURES_C, Controls, capacitors_of, most_load_a

_KEYS = ("cells", "load", "charger", "charger_kind", "short", "temperature", "cut_wire", "speed")


@dataclass(frozen=True)
class Setup:
    cells_v: tuple[float, ...] = ()  # at rest; with none, they are half full
    controls: Controls = field(default_factory=Controls)
    speed: float = 1.0
    capacitors: Mapping[str, str] = field(default_factory=dict)

    def as_table(self) -> dict[str, Any]:
        """What `read_setup` reads."""
        controls = self.controls
        return {
            "cells": [round(min(5.5, max(0, volts)), 4) for volts in self.cells_v],
            "load": controls.load_a,
            "charger": controls.charger,
            "charger_kind": controls.charger_kind,
            "short": controls.short,
            "temperature": controls.temp_c,
            "cut_wire": controls.cut_wire,
            "speed": self.speed,
            **self.capacitors,
        }


def read_setup(entries: object, where: str, config: Config) -> Setup:
    table = Table(entries, where, (*_KEYS, *capacitors_of(config)))
    temp_c = table.quantity("temperature", "°C", *TEMPERATURES_C)
    controls = Controls(
        load_a=table.quantity("load", "A", 0, most_load_a(config)) or 0.0,
        charger=_flag(table, "charger"),
        charger_kind=table.choice("charger_kind", CHARGERS) or Controls.charger_kind,
        short=_flag(table, "short"),
        temp_c=Controls.temp_c if temp_c is None else temp_c,
        cut_wire=table.whole("cut_wire", 0, config.part.cells) or 0,
    )
    speed = table.number("speed", SPEEDS[0], SPEEDS[-1]) or 1
    if speed not in SPEEDS:
        raise table.refuse("speed", "give a power of ten, such as 0.001 or 100")
    capacitors = {key: str(table.entries[key]) for key in capacitors_of(config) if key in table}
    configure(config.part, config.settings | capacitors)
    return Setup(_cells_v(table, config.part.cells), controls, float(speed), capacitors)


def _flag(table: Table, key: str) -> bool:
    value = table.entries.get(key, False)
    if not isinstance(value, bool):
        raise table.refuse(key, "give true or false, without quotes")
    return value


def _cells_v(table: Table, count: int) -> tuple[float, ...]:
    if "cells" not in table:
        return ()
    given = table.entries["cells"]
    values = given if isinstance(given, list) else [given] * count
    if len(values) != count:
        raise table.refuse("cells", f"give one voltage for all, or a list of {count} that begins with cell 1")
    cells = Table({f"cell {n}": each for n, each in enumerate(values, 1)}, table.name("cells"), _names(count))
    return tuple(cells.quantity(name, "V", 0, 5.5) or 0.0 for name in _names(count))


def _names(count: int) -> list[str]:
    return [f"cell {n}" for n in range(1, count + 1)]
