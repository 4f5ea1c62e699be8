"""What a board cannot meet: what its file declares, and what follows from the wiring that it lacks."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from cellwarden_fw.logic.limits import unit
from cellwarden_fw.logic.rules import parse

from .._parts import MEANINGS, Config, symbol_for
from .._parts.allowances import limits_of
from .._parts.catalogue import family_sheet
from .._parts.settings import meaning_of
from .._parts.signals import OUTPUT_BITS
from .board import Board, adc_of, range_v
from .reach import BQ76907_SATURATION_UV

BASES = ("emulated", "simulated", "calculated", "from the datasheet")
DELAYS = "delays"  # as an item: every delay that passes time, which leaves out the short circuit's
SUPPLY_CURRENT = "supply_current"

# Erratum RP2040-E11 names the codes, and published measurements put each step at 8 to 10 codes.
# Between the steps the error runs back again, so no level is clear of it and no calibration removes it.
_RP2040_ADC_ERROR = 10 / 4096  # of its range

_SAMPLED_SHORT_S = 0.00012  # either way, with an rp2's own ADC
_TEMPERATURE_LIMITS = {"t_ch", "t_cl", "t_dh"}

# The conformance items that need each optional pin.
ITEMS_BY_PIN = {
    "bal1": ("v_bal", "t_bal1", "balance_stops"),
    "bal2": ("v_bal", "t_bal2", "balance_stops"),
    "vm_pull_down": ("vm_pull_down",),
    "vm_pull_up": ("vm_pull_up",),
    "coin": ("coin",),
    "doin": ("doin",),
    "cdct": ("cdct",),
}

# Of the items that are not parameters.
_MEANINGS = {
    SUPPLY_CURRENT: "current drawn from the pack",
    "balance_stops": "balancing stops when it should",
    "vm_pull_down": "pull-down on VM after an overcurrent",
    "vm_pull_up": "pull-up on VM in over-discharge",
    "coin": "cascade input that blocks CO",
    "doin": "cascade input that blocks DO",
    "cdct": "cascade input that blocks CO and DO",
    **{f"{limit}_chopped": f"{MEANINGS[limit]}, with a chopped current" for limit in _TEMPERATURE_LIMITS},
}


@dataclass(frozen=True)
class Unmet:
    item: str  # as `conform` names it
    reason: str
    basis: str  # one of BASES
    meaning: str  # of the item


def unmet_items(board: Board, config: Config) -> list[Unmet]:
    """The datasheet's items that this board cannot meet. An item may have several reasons."""
    lacking = (*_unwired(board, config), *_short_circuit(board, config), *_on_chip_adc(board, config))
    lacking += (*_slow_readings(board, config),)
    found = [(item, reason, "calculated") for item, reason in lacking]
    for entry in board.data.get("unmet", ()):
        if "families" not in entry or any(_is_like(config, name) for name in entry["families"]):
            found += ((item, entry["reason"], entry["basis"]) for item in _declared(entry, config))
    return [Unmet(*each, _meaning(each[0], config)) for each in dict.fromkeys(found)]


def _meaning(item: str, config: Config) -> str:
    return meaning_of(config.part, item) if item in config.windows else (MEANINGS | _MEANINGS)[item]


def _is_like(config: Config, family: str) -> bool:
    """A chip with rules of its own shares the shortfalls of the families that sense current as it does."""
    if config.sheet.has_own_rules:
        return ("vin" in config.family.signals) == ("vin" in family_sheet(family).rules.signals)
    return config.part.family == family


def _unwired(board: Board, config: Config) -> Iterator[tuple[str, str]]:
    family = config.family
    for pin, items in ITEMS_BY_PIN.items():
        if pin.upper() in OUTPUT_BITS:
            needed = bool(family.effects & OUTPUT_BITS[pin.upper()])
        else:
            needed = pin in family.signals and not board.bare
        if needed and pin not in board.pins:
            yield from ((item, f"the board has no {pin} pin") for item in items)


def _short_circuit(board: Board, config: Config) -> Iterator[tuple[str, str]]:
    if board.bare:
        return
    delay, short = symbol_for(config.part, "t_short"), board.data.get("short", {})
    if delay not in config.values:
        return
    kind, level = short.get("kind", "none"), symbol_for(config.part, "v_short")
    if kind == "latch" and config.values[delay] != config.windows[delay].typical:
        yield delay, f"the latch's own circuit fixes this delay, so --set {delay} does not move it"
    if kind == "latch" and "short_level" not in board.pins and level in config.settings:
        yield level, "the trimmer sets the latch's level, so turn it to match"
    sensed = config.sense_pin
    watched = kind != "none" and (sensed == "vin" or bool({"short_on_vm", "short_vm"} & board.pins.keys()))
    quick = adc_of(board.data, board.channels.get(sensed, {})) == "onchip"
    if not watched and not (quick and _has_room(config, delay, -_SAMPLED_SHORT_S, _SAMPLED_SHORT_S)):
        yield delay, f"no comparator watches {sensed.upper()}, so a short circuit waits for the next passes"


def scan_lateness_s(board: Board) -> float:
    """The longest from a step at an input of the I²C converter to the pass that sees it."""
    adc, channels = board.data["i2c_adc"], [board.channels[name] for name in board.i2c_channels]
    is_rp2 = board.processor.port == "rp2"
    # An rp2 begins one transfer a pass. An ESP32 makes a turn's in one pass, and its bits are slower.
    byte_s, pass_s = 9 / adc["clock_hz"], 0.00016 if is_rp2 else 0
    if adc["kind"] == "bq76907":
        reading_s = (16 + 4 * len(channels)) * byte_s + 3 * pass_s
        return float((len(channels) + 2) * 0.000366 + 2 * reading_s)
    inputs = [each[key] for each in channels for key in ("input", "supply_input") if key in each]
    modules = Counter(number // 4 for number in inputs)
    bus_s = len(modules) * (15 * byte_s * (1 if is_rp2 else 2) + 2 * pass_s)
    return float((max(modules.values()) + 1) * (bus_s + (0.0013 if is_rp2 else 0.002)))


def _slow_readings(board: Board, config: Config) -> Iterator[tuple[str, str]]:
    if not board.i2c_channels:
        return
    kind, late_s = board.data["i2c_adc"]["kind"].upper(), scan_lateness_s(board)
    slow = {"cell" if name[-1].isdigit() else name.replace("ntc", "temp") for name in board.i2c_channels}
    reason = f"the {kind} takes its inputs in turn, so a reading can be {late_s * 1e3:.1f} ms late"
    for rule in config.family.rules:
        for condition, delay, early_s in (
            (rule.trip, rule.trip_delay, 0),
            (rule.release, rule.release_delay, 0),
            (rule.trip, rule.reset, late_s),  # either end of a dip can be late
        ):
            signals = {words[0] for tests in parse(condition) for _, words in tests}
            is_slow = slow & {"cell" if signal.startswith("cell") else signal for signal in signals}
            if delay and is_slow and not _has_room(config, delay, -early_s, late_s):
                yield delay, reason
    if config.sense_pin in slow:
        yield (
            "v_short",
            f"the {kind} takes its inputs in turn, so a short circuit can pass for an overcurrent",
        )
        for limit in sorted(_TEMPERATURE_LIMITS & config.windows.keys()):
            yield f"{limit}_chopped", f"the {kind} takes its inputs in turn, so it can miss a chopped current"
    if kind == "BQ76907" and config.values.get("v_open_high", 0) >= BQ76907_SATURATION_UV:
        yield (
            "v_open_high",
            "a BQ76907 reads no cell above 5.98 V, so an open wire shows only in the cell below it",
        )


def _on_chip_adc(board: Board, config: Config) -> Iterator[tuple[str, str]]:
    if board.chip != "rp2040" or board.data.get("adc", {}).get("kind") != "onchip":
        return
    errors_v = {
        name: _RP2040_ADC_ERROR * (range_v(channel)[1] - range_v(channel)[0]) * abs(channel["gain"])
        for name, channel in board.channels.items()
        if name != "ntc" and name not in board.i2c_channels
    }
    # Behind dividers a cell is the difference of two taps, and has the errors of both.
    errors_v["cell"] = max(
        sum(errors_v.get(name, 0) for name in (f"cell{n}", f"tap{n}", f"tap{n - 1}"))
        for n in range(1, config.part.cells + 1)
    )
    conditions = (condition for rule in config.family.rules for condition in (rule.trip, rule.release))
    tests = (words for each in conditions for alternative in parse(each) for _, words in alternative)
    for symbol, signal in {words[2]: words[0] for words in tests if len(words) > 2}.items():
        error_v = errors_v.get("cell" if signal.startswith("cell") else signal)
        has_limits = symbol in config.windows and config.windows[symbol].min is not None
        if error_v and has_limits and not _has_room(config, symbol, -error_v, error_v):
            yield (
                symbol,
                "the RP2040's ADC is about 10 codes out near 512, 1536, 2560 and 3584 (erratum RP2040-E11), "
                f"which this wiring makes up to {error_v * 1e3:.0f} mV; calibration cannot remove that",
            )


def _has_room(config: Config, symbol: str, least: float, most: float) -> bool:
    """Whether the typical value stays in its window with either error, in V or s."""
    limits = limits_of(config, symbol)
    return all(limits.min <= limits.typical + round(error * 1e6) <= limits.max for error in (least, most))


def _declared(entry: dict[str, Any], config: Config) -> Iterator[str]:
    """The entry's items that this part has, less those whose window has room for the stated error."""
    error = entry.get("late_s", entry.get("error_v", 0))
    for symbol in _symbols(entry["items"], config):
        if symbol in config.windows:
            if not error or not _has_room(config, symbol, 0 if "late_s" in entry else -error, error):
                yield symbol
        elif symbol == SUPPLY_CURRENT:
            yield symbol


def _symbols(items: list[str], config: Config) -> Iterator[str]:
    short = symbol_for(config.part, "t_short")
    for item in items:
        if item == DELAYS:
            yield from (symbol for symbol in config.windows if unit(symbol)[0] == "s" and symbol != short)
        else:
            yield symbol_for(config.part, item)
