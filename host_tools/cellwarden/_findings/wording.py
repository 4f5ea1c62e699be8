"""Findings as sentences."""

from collections.abc import Iterator

from cellwarden_fw.logic import limits
from cellwarden_fw.logic.rules import level

from .._base.units import format_duration, format_quantity
from .._parts import Config
from .._parts.floating_taps import tap_between
from .._parts.rules_in_words import fault_words
from .._parts.signals import Test, direction
from .stack import Stack
from .stretches import Extent
from .tally import Tally

_SUBJECTS = {"cell_max": "the highest cell", "cell_min": "the lowest cell", "temp": "the temperature"}
_RELATIONS = {(True, 1): "above", (True, -1): "below", (False, 1): "at least", (False, -1): "at most"}
# What a test of VIN or VM is there to tell, by its level and the side of it that is wanted.
_PURPOSES = {
    ("v_discharging", 1): "its sign of a discharge",
    ("v_discharging", -1): "its sign of no discharge",
    ("v_charger", -1): "its sign of a charger",
    ("v_charger", 1): "its sign of no charger",
    ("v_oc1", -1): "outside an overcurrent",
    ("v_ovcc", 1): "outside a charge overcurrent",
}


def no_thermistor_words(config: Config) -> str:
    why = " with ntc=none" if "temp" in config.family.signals else ""
    return f"{config.part.name} has no temperature protection{why}"


def stack_sentences(stack: Stack, config: Config, below: int) -> Iterator[str]:
    for lower, split in enumerate(stack.splits):
        if split.total_us:
            tap = below + tap_between(lower, config.part.cells, config.family.top_cell_first)
            yield (
                f"Cells {below + lower + 1} and {below + lower + 2} moved as much as "
                f"{_volts(split.furthest)} apart while their sum stood still, {_when(split)}. "
                f"A loose wire between them does that: check tap {tap}."
            )
    if stack.starved.total_us:
        yield (
            f"The {'stack' if below else 'pack'} was below {config.part.name}'s least supply voltage of "
            f"{_volts(stack.least_supply_uv)} {_when(stack.starved)}, "
            f"and reached {_volts(stack.starved.furthest)}. The datasheet does not "
            "promise that a real chip works there; the run goes on as if it did."
        )


def tally_sentence(tally: Tally, config: Config, below: int) -> str:
    guard = tally.guard
    reached = _amount(tally.beyond.furthest, guard.limit, config) + (
        f" (cell {below + tally.cell})" if tally.cell else ""
    )
    what = f"{_comparison(guard.limit, 'was', guard.config)} {_when(tally.beyond)}, and reached {reached}"
    what = what[0].upper() + what[1:]
    if guard.acts:
        return f"{what}. That did not trip {guard.rule.name}: {'; and '.join(_reasons(tally, config))}."
    if guard.signal == "temp" and not config.thermistor:
        return f"{what}, but {no_thermistor_words(config)}."
    return f"{what}, but {config.part.name} has no {fault_words(guard.rule.name)} protection."


def _reasons(tally: Tally, config: Config) -> Iterator[str]:
    delay, brief = format_duration(tally.guard.delay_us), tally.brief
    if brief.count > 1:
        yield (
            f"pulses kept restarting the {delay} {fault_words(tally.guard.rule.name)} delay, which began "
            f"{brief.count:,} times and ran for at most {format_duration(brief.longest_us)}"
        )
    elif brief.count:
        yield f"its {delay} delay once ran for {format_duration(brief.longest_us)}, and no further"
    for test, mask, times in zip(tally.guard.others, tally.masks, tally.interruptions, strict=True):
        if mask.total_us:
            yield (
                f"it acts only while {condition_words(test, config)}, "
                f"but for {format_duration(mask.total_us)}{f', in {times:,} pulses,' if times > 1 else ''} "
                f"{_subject(test)} came no nearer than {_amount(mask.furthest, test, config)}"
            )
    if tally.missed.count:
        yield (
            f"for {format_duration(tally.missed.total_us)} the board was late or read it otherwise, "
            "as its ADC and its passes allow (--target cpython shows the exact logic)"
        )


def condition_words(test: Test, config: Config) -> str:
    """Such as "VIN is at most 100 mV (20 A), outside an overcurrent"."""
    purpose = _PURPOSES.get((test[1][2], direction(test)))
    return _comparison(test, "is", config) + (f", {purpose}" if purpose else "")


def _when(extent: Extent) -> str:
    start = format_duration(extent.first_us) if extent.first_us else "the start"
    return f"for {format_duration(extent.total_us)} in all, from {start}"


def _subject(test: Test) -> str:
    return _SUBJECTS.get(test[1][0], test[1][0].upper().replace("CELL", "cell "))


def _comparison(test: Test, verb: str, config: Config) -> str:
    limit = _amount(level(test[1], config.values), test, config)
    return f"{_subject(test)} {verb} {_RELATIONS[test[0], direction(test)]} {limit}"


def _amount(value: int, test: Test, config: Config) -> str:
    """A level of the test's signal, and the current that it stands for if the part senses current there."""
    signal, _, symbol, *_ = test[1]
    if symbol == "0":  # a cascade pin
        return str(value)
    unit, steps = limits.unit(symbol)
    amount = format_quantity(value / steps, unit)
    if signal == config.sense_pin:
        return f"{amount} ({format_quantity(value / steps / config.r_sense_ohm, 'A')})"
    return amount


def _volts(level_uv: int) -> str:
    return format_quantity(level_uv / 1e6, "V")
