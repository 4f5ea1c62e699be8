"""Sorts the catalogue into parts that suit a pack, best first, and parts that do not."""

from dataclasses import dataclass
from typing import NamedTuple

from cellwarden_fw.logic import limits

from .._base.errors import InputError
from .._base.units import format_duration, format_quantity
from .._pack.chips import cell_counts, counts_in_words
from .._parts import Config, Part, configure, parts
from .._parts.signals import limit_rules
from .blind_spots import blind_spots
from .e_series import spelled
from .needs import Needs
from .propose import propose
from .verify import Trip

# How far past a cell's rating the laxest sample of a part may act before the part is ruled out.
_OVERCHARGE_SLACK_V = {"li-ion": 0.08, "lifepo4": 0.2}
_OVER_DISCHARGE_SLACK_V = 0.3
_ROOM_FOR_IMBALANCE_V = 0.02
_SMALLEST_USUAL_SHUNT_OHM = 0.001
_NUMBERS = {2: "two", 3: "three", 4: "four"}
_FAR_MORE = 2  # times the continuous current; tolerances and standard values alone come to about 1.7


class Limit(NamedTuple):
    """Where and how soon a fault trips, over the datasheet's limits."""

    min: float
    max: float
    unit: str
    min_delay_s: float
    max_delay_s: float

    def __str__(self) -> str:
        return _span(self.min, self.max, self.unit)

    @property
    def delay(self) -> str:
        return _span(self.min_delay_s, self.max_delay_s, "s")


@dataclass(frozen=True)
class Choice:
    name: str
    chips: int
    settings: dict[str, str]
    limits: dict[str, Limit]
    reasons: list[str]
    cautions: list[str]


@dataclass(frozen=True)
class Rejection:
    name: str
    reason: str


def _span(low: float, high: float, unit: str) -> str:
    return " to ".join(dict.fromkeys(format_quantity(value, unit) for value in (low, high)))


def choose(needs: Needs) -> tuple[list[Choice], list[Rejection]]:
    outcomes = [_judge(part, needs) for part in parts_for(needs.cells)]
    choices = sorted((outcome for outcome in outcomes if isinstance(outcome, Choice)), key=_merit)
    return choices, [outcome for outcome in outcomes if isinstance(outcome, Rejection)]


def parts_for(cells: int) -> list[Part]:
    counts = {part: cell_counts(configure(part.name)) for part in parts()}
    if fitting := [part for part in counts if cells in counts[part]]:
        return fitting
    offered = sorted({count for each in counts.values() for count in each})
    raise InputError(
        f"no part watches {cells} cells in series{_why_none(cells, counts)}; "
        f"give --cells one of {counts_in_words(offered)}"
    )


def _why_none(cells: int, counts: dict[Part, tuple[int, ...]]) -> str:
    part = max(counts, key=lambda each: counts[each][-1])
    if cells == 1:
        return ", though `cellwarden run` takes a one-cell chip as a chip file"
    if cells > counts[part][-1]:
        return f", since cellwarden models up to {len(counts[part])} {part.family}s in cascade"
    if cells > part.cells:
        return (
            f": only {part.family} has the COIN and DOIN inputs to cascade, and each chip needs all "
            f"{part.cells} of its cells, since it would take an unused input for a dead cell"
        )
    return ""


def _merit(choice: Choice) -> tuple[float, ...]:
    """Fewest cautions first; then whichever acts sooner at its worst."""
    faults = ("overcharge", "overcurrent_1", "short_circuit")
    sooner = (choice.limits[fault].max for fault in faults)
    return (len(choice.cautions), *sooner, -choice.limits["over_discharge"].min)


def _judge(part: Part, needs: Needs) -> Choice | Rejection:
    if reason := _too_lax(_limits(configure(part.name)), needs):
        return Rejection(part.name, reason)
    components = propose(part, needs)
    if isinstance(components, Trip):
        return Rejection(part.name, _why_it_trips(part, components, needs))
    settings = {key: spelled(key, components[key]) for key in sorted(components)}
    config = configure(part.name, settings)
    reasons, cautions = _reasons(config, needs), _cautions(config, needs)
    return Choice(part.name, needs.cells // part.cells, settings, _limits(config), reasons, cautions)


def _limits(config: Config) -> dict[str, Limit]:
    def ends(symbol: str) -> list[float]:
        low, typical, high = config.windows[symbol]
        return [(typical if end is None else end) / limits.unit(symbol)[1] for end in (low, high)]

    found = {}
    for rule, (_, (signal, _, level)), _ in limit_rules(config):
        unit, (low, high) = limits.unit(level)[0], ends(level)
        if signal in ("vin", "vm"):
            unit, (low, high) = "A", sorted(round(abs(v) / config.r_sense_ohm, 6) for v in (low, high))
        found[level] = rule.name, Limit(low, high, unit, *ends(rule.trip_delay))
    return dict(found[symbol] for symbol in config.windows if symbol in found)  # in the datasheet's order


def _rated_v(needs: Needs) -> tuple[float, float]:
    """What the cells can bear. A higher charge voltage, or a lower cut-off, shows that they bear more."""
    low_v, high_v = needs.chemistry.safe_v
    return min(low_v, needs.empty_v), round(high_v + max(0, needs.full_v - needs.chemistry.full_v), 6)


def _too_lax(found: dict[str, Limit], needs: Needs) -> str | None:
    (low_v, high_v), name = _rated_v(needs), needs.chemistry.name
    if found["overcharge"].max > high_v + _OVERCHARGE_SLACK_V[name]:
        return f"its overcharge level, {found['overcharge']}, is too high for {name} at {needs.full_v:g} V"
    if found["over_discharge"].min < low_v - _OVER_DISCHARGE_SLACK_V:
        return f"its over-discharge level, {found['over_discharge']}, is too low for {name}"
    return None


def _why_it_trips(part: Part, trip: Trip, needs: Needs) -> str:
    fault = trip.event.cause or ""
    when = f" at {format_duration(trip.event.t_us)}" if trip.duty is needs.log else ""
    reason = f"{trip.duty.name} can trip {fault}{when}"
    if fault in ("overcharge", "over_discharge"):
        return f"{reason}, whose level is {_limits(configure(part.name))[fault]}"
    if "temperature" in fault and trip.duty is not needs.log:
        return f"the temperature limits asked for can trip {fault} at 25 °C"
    if "current" in fault or "short" in fault:
        return f"{reason}, even with the most lenient components"
    return reason


def _reasons(config: Config, needs: Needs) -> list[str]:
    found = _limits(config)
    reasons = [
        f"stops charging at {found['overcharge']} and discharging at {found['over_discharge']}",
        f"even a chip at its most sensitive allows: {'; '.join(duty.name for duty in needs.duties())}",
    ]
    if "vin" not in config.family.signals:
        reasons.append("it has no shunt: r_sense is its two FETs in series, when hot")
    if not any(duty.has_current for duty in needs.duties()):
        reasons.append("no current was given, so r_sense is the default")
    if needs.current_a:
        heat_w = needs.current_a**2 * config.r_sense_ohm
        reasons.append(f"r_sense dissipates {format_quantity(heat_w, 'W')} at {needs.current_a:g} A")
    if needs.cells > config.part.cells:
        chips = _NUMBERS[needs.cells // config.part.cells]
        reasons.append(f"{chips} in cascade watch the pack; the shunt and thermistor go on the lowest one")
        reasons.append(
            "the pack's voltage is more than VM's rating of 30 V, so the circuit must limit that pin"
        )
    return reasons


def _cautions(config: Config, needs: Needs) -> list[str]:
    found, usual, (low_v, high_v) = _limits(config), configure(config.part.name), _rated_v(needs)
    cautions = []
    room_v = round(found["overcharge"].min - needs.full_v, 6)
    if room_v < _ROOM_FOR_IMBALANCE_V:
        cautions.append(f"it leaves {room_v * 1000:g} mV over the charge voltage, so imbalance can trip it")
    if found["overcharge"].max > high_v:
        cautions.append(f"it may let a cell reach {found['overcharge'].max:g} V")
    if found["over_discharge"].min < low_v:
        cautions.append(f"it may let a cell fall to {found['over_discharge'].min:g} V")
    if config.r_sense_ohm < _SMALLEST_USUAL_SHUNT_OHM:
        cautions.append("the shunt is below the datasheet's range, which starts at 1 mΩ")
    if slowed := [
        fault for fault, was in _limits(usual).items() if found[fault].max_delay_s > was.max_delay_s
    ]:
        delays = (f"{fault} {format_quantity(found[fault].max_delay_s, 's')}" for fault in slowed)
        cautions.append(f"a larger capacitor slows protection, at worst to: {', '.join(delays)}")
    lasting_a = found["overcurrent_1"].max
    if needs.current_a and lasting_a > _FAR_MORE * needs.current_a:
        cautions.append(
            f"it may let {format_quantity(lasting_a, 'A')} flow for ever, {lasting_a / needs.current_a:.1f} "
            f"times the continuous {needs.current_a:g} A; cells, FETs and wires must bear that, or add a fuse"
        )
    return cautions + _temperature_cautions(config, usual, needs) + blind_spots(config, needs)


def _temperature_cautions(config: Config, usual: Config, needs: Needs) -> list[str]:
    cautions = []
    for name, symbol, laxer, asked_c in (
        ("hot limit", "t_ch", 1, (needs.max_charge_c, needs.max_discharge_c)),
        ("cold limit", "t_cl", -1, (needs.min_charge_c,)),
    ):
        asked = any(temp_c is not None for temp_c in asked_c)
        if symbol not in config.values:
            cautions += [f"it has no {name}, so the system must keep that itself"] * asked
        elif not asked and laxer * (config.values[symbol] - usual.values[symbol]) > 500:
            moved = format_quantity(config.values[symbol] / 1000, "°C")
            cautions.append(f"the {name} for charging is moved to {moved} to let the log through")
    return cautions
