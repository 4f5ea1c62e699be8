"""What was left out of a log, and what it cannot show: only what could change the result."""

from collections.abc import Iterator

from .._base.errors import InputError
from .._base.units import format_duration
from .._findings.closest_approach import watched
from .._findings.wording import no_thermistor_words
from .._parts.signals import CASCADE_PINS
from .column_choice import Choice, labels
from .column_inference import Meaning
from .derived_pins import Wiring
from .headings import GATES
from .samples import LOSSES
from .times import DATED


def on_lines(meaning: Meaning) -> Iterator[str]:
    samples = meaning.samples
    for reason in LOSSES:
        if samples.left_out[reason].count:
            yield f"{reason.capitalize()} on {samples.left_out[reason]}: left out."
    if samples.timeline.restarts.count:
        yield f"Time runs backwards and starts again on {samples.timeline.restarts}: joined end to end."
    instants = (samples.steps_us == 0).sum() / (len(samples.steps_us) + 4)
    if instants > 0.25 and samples.step_us() > 1 and not meaning.is_trace:
        yield "Many rows have the same time as the next, so they last no time and trip nothing."
    for column in (reading.column for readings in meaning.taken.values() for reading in readings):
        empty, unreadable = samples.empty[column], samples.unreadable[column]
        if unreadable.count > samples.rows / 2:
            raise InputError(f"{column.label!r} is not a number on {unreadable}; correct it, or use --map")
        if meaning.is_trace and column.role == "cell" and samples.first_line in empty.first:
            raise InputError(f"line {samples.first_line}: {column.label} is empty in the first row; fill it")
        for lines, what in ((empty, "empty"), (unreadable, "not a number")):
            if lines.count:
                yield f"{column.label!r} is {what} on {lines}: the value above holds."


def on_columns(meaning: Meaning, choice: Choice) -> Iterator[str]:
    table, clock = meaning.table, meaning.samples.clock
    yield from filter(None, [*table.notices, clock.notice])
    seen = {each.column.index for some in (*meaning.taken.values(), meaning.witness) for each in some}
    if ignored := [column for column in choice.readings if column.mapped and column.index not in seen]:
        yield f"--map has no effect on {labels(ignored)}: it reads 0, or another column says the same."
    if clock.columns[-1].insisted if clock.unit == DATED else choice.date_order:
        yield f"What follows the colon in --map time has no effect: the column holds {clock.unit}."
    kinds = ("V", "A") if "temp" in meaning.taken else ("V", "A", "°C")
    spare = [c for c in table.columns if c.kind in kinds and c.role not in GATES and c.index not in seen]
    if not meaning.is_trace and (spare := [column for column in spare if table.values(column).any()]):
        yield f"Not used, though they look like readings: {labels(spare)}."


def on_filters(filters_us: dict[str, int]) -> Iterator[str]:
    if filters_us:
        each = ", ".join(f"{pin}: {format_duration(us)}" for pin, us in filters_us.items())
        yield f"The log is faster than the datasheet's input filters, so it went through them ({each})."


def on_pins(meaning: Meaning, wiring: Wiring, signals: set[str]) -> Iterator[str]:
    config, taken, period_us = meaning.config, meaning.taken, meaning.samples.step_us()
    if "vin" in taken and "vin" not in config.family.signals and not wiring.derives_vm:
        yield f"{config.part.name} has no VIN pin: it senses current on VM."
    for pin in CASCADE_PINS:
        if pin in taken and pin not in config.family.signals and taken[pin][0].low == 0:
            yield f"{config.part.name} has no {pin.upper()} pin, so that column has no effect."
    volts = meaning.cell_volts(meaning.samples.overview[1])
    if volts is not None and len(volts) < config.part.cells:
        label = taken.get("pack", taken.get("cells", []))[0].column.label
        what = "the pack, split evenly over" if "pack" in taken else "one cell, and stands for all"
        yield f"{label!r} is {what} {config.part.cells} cells; a real imbalance trips sooner."
    if meaning.is_trace:
        return
    if volts is None:
        yield f"There is no cell voltage, so every cell is held at {wiring.resting_uv / 1e6:.2f} V."
    elif volts.min() < 0.5 or volts.max() > 6:
        yield f"The cells read {volts.min():.3g} to {volts.max():.3g} V: a bad cell, wire or reading."
    if not taken.keys() & {"current", "vin", "vm"}:
        yield "There is no current, so no load or charger is seen and no current limit is tested."
    if "temp" not in taken and config.thermistor:
        yield "There is no temperature, so it is held at 25 °C."
    if "temp" in taken and not config.thermistor:
        yield f"{no_thermistor_words(config)}, so the log's temperature has no effect."
    delays = {rule.name: config.values[rule.trip_delay] for rule, _, _ in watched(config, signals)}
    if missed := [name for name, us in delays.items() if us < period_us]:
        yield (
            f"The log is sampled every {format_duration(period_us)}, more slowly than the delay of "
            f"{', '.join(missed)}: one row can trip these, and a peak between rows goes unseen."
        )
