"""`cellwarden choose`"""

import argparse
import re
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from .._base.errors import InputError
from .._parts import configure
from .output import print_json, print_notice, print_table

if TYPE_CHECKING:
    from .._choose import Choice, Duty, Needs, Rejection

EXAMPLES = """  cellwarden choose --chemistry li-ion --cells 5 --current 15A --peak 60A --peak-time 200ms
  cellwarden choose --chemistry lifepo4 --cells 4 --charge-current 5A --max-charge-temp 45C
  cellwarden choose --chemistry li-ion --cells 6 --log ride.csv"""

_CHEMISTRIES = ("li-ion", "lifepo4")
# Each option's field in Needs, its unit and range, and its help.
_DUTIES = {
    "--current": ("current_a", "A", 0.001, 10_000, "the continuous discharge current"),
    "--peak": ("peak_a", "A", 0.001, 10_000, "the highest current, such as a motor's inrush"),
    "--peak-time": ("peak_s", "s", 1e-6, 86_400, "how long the peak lasts"),
    "--charge-current": ("charge_a", "A", 0.001, 10_000, "the charger's current"),
    "--charge-voltage": ("charge_v", "V", 3, 4.5, "a full cell (default: 4.2V, or 3.6V for lifepo4)"),
    "--cutoff-voltage": ("cutoff_v", "V", 2, 4, "the lowest cell, under load (default: 3V, or 2.5V)"),
}
_TEMPERATURES = {
    "--max-charge-temp": ("max_charge_c", "°C", 20, 85, "stop charging above this"),
    "--max-discharge-temp": ("max_discharge_c", "°C", 35, 110, "stop discharging above this"),
    "--min-charge-temp": ("min_charge_c", "°C", -30, 20, "stop charging below this"),
}
_METAVARS = {"A": "AMPS", "s": "TIME", "V": "VOLTS", "°C": "CELSIUS"}
_COMPONENTS = {
    "r_sense": "the resistance across which the chip measures the current",
    "r_trh": "the resistor on TRH, which sets both hot limits",
    "r_trl": "the resistor on TRL, which sets the cold limit",
    "c_td": "the capacitor on TD, which sets the over-discharge and overcurrent delays",
    "tc": "TC tied to TD, which shortens the overcurrent delays",
    "c_ov": "the capacitor on TOV, which sets the overcharge delay",
    "c_ovd": "the capacitor on TOVD, which sets the over-discharge delay",
    "c_oc1": "the capacitor on TOC1, which sets the overcurrent 1 delay",
    "c_oc2": "the capacitor on TOC2, which sets the overcurrent 2 delay",
    "c_ct": "the capacitor on CT, which sets the overcharge delay",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    from .._api.log_arguments import add_log_options

    # Before Python 3.14, argparse takes -5C for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "--chemistry", required=True, type=str.lower, choices=_CHEMISTRIES, help="the cells' kind"
    )
    parser.add_argument(
        "--cells", required=True, type=int, metavar="N", help="cells in series: 2 to 6, 12, 18 or 24"
    )
    duties = parser.add_argument_group("what must not trip")
    for group, options in ((duties, _DUTIES), (parser.add_argument_group("temperatures"), _TEMPERATURES)):
        for option, (field, unit, _, _, text) in options.items():
            group.add_argument(option, dest=field, metavar=_METAVARS[unit], help=text)
    duties.add_argument("--log", metavar="FILE", help="a recorded run, read as `cellwarden run` reads it")
    add_log_options(parser)


def _needs(args: argparse.Namespace) -> "Needs":
    from .._base.toml import Table
    from .._choose import Needs
    from .._pack import CHEMISTRIES

    options = _DUTIES | _TEMPERATURES
    texts = {option: getattr(args, field) for option, (field, *_) in options.items()}
    given = Table({option: text for option, text in texts.items() if text is not None}, "", options)
    values: dict[str, Any] = {
        field: given.quantity(option, unit, low, high)
        for option, (field, unit, low, high, _) in options.items()
        if option in given
    }
    return Needs(CHEMISTRIES[args.chemistry], args.cells, **values)


def _log(args: argparse.Namespace) -> "tuple[Duty | None, list[str]]":
    """The log as a duty, and what was assumed in reading it."""
    from .._api.log_arguments import log_options_from
    from .._choose import Duty, parts_for
    from .._logs import LogOptions, open_log

    options = log_options_from(args)
    if args.log is None:
        if options != LogOptions():
            raise InputError("--map and its kin say how to read a log; give --log FILE too")
        return None, []
    if args.log.lower().endswith(".toml"):
        raise InputError("--log takes a recording; try a scenario with `cellwarden run --samples`")
    log = open_log(args.log, configure(parts_for(args.cells)[0].name), options)
    summary = log.summary()
    roles: dict[str, list[str]] = {}
    for column in summary["columns"]:
        roles.setdefault(column["role"], []).append(column["name"] or f"column {column['column']}")
    taken = (f"{role} from {', '.join(names)}" for role, names in roles.items())
    notices = [f"Took {'; '.join(taken)}."]
    if summary["discharge_sign"]:
        notices.append(f"A discharge is {summary['discharge_sign']}: {summary['discharge_sign_reason']}.")
    if "current" not in roles and roles.keys() & {"vin", "vm"}:
        notices.append("The log holds sense voltages and no current, so it is true only of its own shunt.")
    return Duty("the log", log, "current" in roles), notices + log.notices


def _set_words(choice: "Choice") -> list[str]:
    return [word for key, value in choice.settings.items() for word in ("--set", f"{key}={value}")]


def _entry(rank: int, choice: "Choice") -> dict[str, Any]:
    limits = {fault: limit._asdict() for fault, limit in choice.limits.items()}
    return {"rank": rank, **asdict(choice), "limits": limits, "arguments": _set_words(choice)}


def _print_best(choice: "Choice") -> None:
    print(f"Best: {choice.name}{f' × {choice.chips}' if choice.chips > 1 else ''}")
    for line in (*choice.reasons, *(f"caution: {caution}" for caution in choice.cautions)):
        print(f"  - {line}")
    print(f"\n  cellwarden show {choice.name} {' '.join(_set_words(choice))}\n")
    fitted = [(key, value, _COMPONENTS[key]) for key, value in choice.settings.items()]
    print_table(["component", "value", "what it is"], fitted)
    print()
    rows = [(fault, limit, limit.delay) for fault, limit in choice.limits.items()]
    print_table(["fault", "trips at", "after"], rows)


def _print(choices: "list[Choice]", rejections: "list[Rejection]") -> None:
    if choices:
        _print_best(choices[0])
    else:
        print("No part fits.")
    if choices[1:]:
        print("\nThese fit too:")
    for rank, choice in enumerate(choices[1:], 2):
        print(f"{rank:3}. {choice.name} {' '.join(_set_words(choice))}")
        for line in (choice.reasons[0], *(f"caution: {caution}" for caution in choice.cautions)):
            print(f"       {line}")
    if rejections:
        print("\nRuled out:")
    for rejection in rejections:
        print(f"  {rejection.name}: {rejection.reason}")


def run(args: argparse.Namespace) -> int:
    from .._choose import choose

    needs = _needs(args)
    log, notices = _log(args)
    for notice in notices:
        print_notice(notice)
    choices, rejections = choose(replace(needs, log=log))
    if args.json:
        parts = [_entry(rank, choice) for rank, choice in enumerate(choices, 1)]
        print_json({"parts": parts, "rejected": list(map(asdict, rejections)), "notices": notices})
    else:
        _print(choices, rejections)
    return 0 if choices else 1
