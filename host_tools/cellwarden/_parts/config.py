"""Part number + components → the datasheet's limits, and the values that the logic runs on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from cellwarden_fw.logic import limits
from cellwarden_fw.logic.rules import Family

from .._base.errors import InputError
from .._base.units import format_quantity, parse_quantity
from .catalogue import Datasheet, Part, as_typed, datasheet
from .chip_file import PartName, find_part
from .settings import SLEEP_AFTER, Settings, read_component, read_sleep_after_ms, sort_settings, symbol_for
from .thermistor import THERMISTORS, Thermistor


class Window(NamedTuple):
    """In µV, µs or m°C. The limits are None where the datasheet gives a typical value only."""

    min: int | None
    typical: int
    max: int | None


@dataclass(frozen=True)
class Config:
    """A part with its components and overrides."""

    part: Part
    settings: dict[str, str]  # what the user set, under the canonical keys
    components: dict[str, Any]  # in F and Ω, or a choice such as "floating"
    windows: dict[str, Window]  # from the catalogue and components; overrides never move these
    values: dict[str, int]  # typical or overridden, in µV, µs or m°C
    corner: str | None = None  # to which the values were moved

    @property
    def title(self) -> str:
        return self.part.name + (f" at its {self.corner} corner" if self.corner else "")

    @cached_property
    def sheet(self) -> Datasheet:
        return datasheet(self.part)

    @property
    def family(self) -> Family:
        return self.sheet.rules

    @property
    def thermistor(self) -> Thermistor | None:
        fitted = self.components.get("ntc") == "fitted"
        return THERMISTORS[self.sheet.thermistor] if fitted and self.sheet.thermistor else None

    @property
    def filters_us(self) -> dict[str, int]:
        """The time constants before `cells` and `vin` in the datasheet's circuit, where it gives them."""
        return dict(self.sheet.filters_us)

    @property
    def sense_pin(self) -> str:
        """The pin on which the part measures current: "vin" across a shunt, or "vm" across the FETs."""
        return "vin" if "vin" in self.family.signals else "vm"

    @property
    def r_sense_ohm(self) -> float:
        return float(self.components["r_sense"])

    @property
    def sleep_after_ms(self) -> int | None:
        return read_sleep_after_ms(self.settings[SLEEP_AFTER]) if SLEEP_AFTER in self.settings else None

    def value(self, symbol: str) -> float:
        """A parameter in V, s or °C."""
        return self.values[symbol] / limits.unit(symbol)[1]

    def in_role(self, *common_symbols: str, default: int) -> int:
        """The value in the first of these roles, such as `v_det1`, that the chip has."""
        symbols = (symbol_for(self.part, common) for common in common_symbols)
        return next((self.values[symbol] for symbol in symbols if symbol in self.values), default)

    def with_values(self, values: Mapping[str, int]) -> "Config":
        changed = replace(self, values={**self.values, **values})
        try:
            limits.check(self.family, changed.values)
        except ValueError as error:
            given = ", ".join(f"{key}={value}" for key, value in self.settings.items())
            raise InputError(f"{as_typed(self.part)}{' with ' + given if given else ''}: {error}") from None
        return changed


def configure(name: PartName | Part, settings: Settings | None = None) -> Config:
    part = find_part(name)
    sheet = datasheet(part)
    given = sort_settings(part, settings or {})
    read_sleep_after_ms(given.get(SLEEP_AFTER, "never"))
    components = {key: read_component(key, given.get(key, text)) for key, text in sheet.components.items()}
    windows = {symbol: _window(sheet, symbol, components) for symbol in sheet.parameters}
    values = {
        symbol: _steps(symbol, given[symbol]) if symbol in given else window.typical
        for symbol, window in windows.items()
    }
    return Config(part, given, components, windows, {}).with_values(values)


def _steps(symbol: str, value: str | float) -> int:
    unit, steps = limits.unit(symbol)
    return round(parse_quantity(value, unit, symbol) * steps)


def _window(sheet: Datasheet, symbol: str, components: dict[str, Any]) -> Window:
    entry = sheet.parameters[symbol]
    scale = Decimal(1)
    if capacitor := entry.get("capacitor"):
        scale = components[capacitor] / read_component(capacitor, sheet.components[capacitor])
    if "window" in entry:
        texts = entry.get("with_tc_td", entry["window"]) if components.get("tc") == "td" else entry["window"]
        low, typical, high = (round(_steps(symbol, text) * scale) for text in texts)
        return Window(low, typical, high)

    if resistor := entry.get("resistor"):
        thermistor = THERMISTORS[sheet.thermistor or ""]
        ratios = [other["ratio"] for other in sheet.parameters.values() if other.get("resistor") == resistor]
        resistor_ohm = float(components[resistor])
        _check_resistor(thermistor, resistor, resistor_ohm, ratios)
        typical = round(thermistor.temp_c(resistor_ohm * entry["ratio"]) * 1000)
    else:
        typical = round(_steps(symbol, entry["typical"]) * scale)
    if "tolerance" in entry:
        spread = _steps(symbol, entry["tolerance"])
    elif "percent" in entry:
        spread = typical * entry["percent"] // 100
    else:
        return Window(None, typical, None)
    return Window(typical - spread, typical, typical + spread)


def _check_resistor(thermistor: Thermistor, key: str, resistor_ohm: float, ratios: list[float]) -> None:
    """R_TRH sets two limits, so the span that is advised must suit both."""
    low_ohm, high_ohm = thermistor.network_ohm(120) / min(ratios), thermistor.network_ohm(-35) / max(ratios)
    if not low_ohm <= resistor_ohm <= high_ohm:
        # Moved inwards, so that rounding cannot put the advice out of range.
        advice = (resistor_ohm, low_ohm * 1.001, high_ohm * 0.999)
        given, low, high = (format_quantity(ohm, "Ω") for ohm in advice)
        raise InputError(
            f"{key}: {given} puts a temperature limit outside -35 to 120 °C; choose between {low} and {high}"
        )
