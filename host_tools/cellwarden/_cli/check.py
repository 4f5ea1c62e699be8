"""`cellwarden check`"""

import argparse
from dataclasses import asdict

from .._api.check import check
from .._api.log_arguments import add_log_options, log_options_from
from .._base.errors import InputError
from .._base.units import seconds
from .._check import CheckResult
from .._parts import split_assignments
from .._parts.rules_in_words import fault_words
from . import options
from .output import plain, print_json, print_notice, print_table

EXAMPLES = """  cellwarden check examples/captures/bench.csv --part BM3452TNDC-S16A --plot windows.png
  cellwarden check firmware.csv --part BM3550-TNDB --set c_td=10nF --junit results.xml
  cellwarden check scope.csv --part BM3550-TNDB --map vin=CH1 --map do=CH2 --accuracy vin=5mV"""

_MOST_LINES = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="CAPTURE", help="a pin trace or a log that has the gates, co and do")
    options.add_part(parser, "--part")
    options.add_settings(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the edges in their windows, as .png or .svg")
    parser.add_argument(
        "--window", metavar="START:END", help="limit the chart to these times, such as 1.2s:1.5s"
    )
    parser.add_argument("--junit", metavar="FILE", help="write JUnit XML")
    trust = parser.add_argument_group("how far to trust the capture")
    trust.add_argument(
        "--period",
        metavar="TIME",
        help="a change came at most this long before its row (default: 0 in a pin trace; "
        "in a log, any time since the row before)",
    )
    trust.add_argument(
        "--accuracy",
        action="append",
        default=[],
        metavar="INPUT=ERROR",
        help="the most that cells, vin, vm or temp is out by, such as cells=5mV; may be repeated",
    )
    trust.add_argument(
        "--strict",
        action="store_true",
        help="let no unrecorded input or pulse between samples excuse an edge",
    )
    add_log_options(parser)


def run(args: argparse.Namespace) -> int:
    log = log_options_from(args)
    for assignment in args.accuracy:
        if "=" not in assignment.strip("= "):
            raise InputError(f"--accuracy {assignment[:60]!r} is not INPUT=ERROR; write it like cells=5mV")
    result = check(
        args.file,
        args.part,
        settings=split_assignments(args.settings),
        period=args.period,
        accuracy=split_assignments(args.accuracy),
        strict=args.strict,
        plot=args.plot,
        window=args.window,
        junit=args.junit,
        columns=log.columns,
        discharge_sign=args.discharge_sign,
        decimal=args.decimal,
        sheet=args.sheet,
        rows=args.rows,
    )
    for notice in result.notices:
        print_notice(f"note: {notice}")
    if args.json:
        print_json({"ok": result.ok, "findings": list(map(asdict, result.findings)), **asdict(result)})
    else:
        _print(result)
    return int(not result.ok)


def _print(result: CheckResult) -> None:
    from .._check.reports import finding, tally
    from .._check.wording import between

    shown = (
        result.edges if len(result.edges) <= _MOST_LINES else [e for e in result.edges if e.verdict != "ok"]
    )
    rows = [
        (
            None if edge.t_us is None else seconds(edge.t_us),
            f"{edge.signal} {'on' if edge.on else 'off'}",
            fault_words(edge.fault) + (f", cell {edge.cell}" if edge.cell else ""),
            between(edge.limits_us),
            between(edge.delay_us),
            {"ok": "ok", "unjudged": "not judged"}.get(edge.verdict)
            or edge.verdict.upper() + " †" * bool(edge.rests_on),
        )
        for edge in shown[:_MOST_LINES]
    ]
    if rows:
        print_table(["time (s)", "edge", "fault", "allowed delay", "measured", ""], rows, right=(0,))
        print()
    lines = []
    if len(rows) < len(result.edges):
        lines += [f"That is {len(rows)} of {len(result.edges)} edges; --json has them all.", ""]
    unjudged = [edge.text for edge in result.edges if edge.verdict == "unjudged"][
        :_MOST_LINES
    ] + result.unjudged
    if unjudged:
        lines += ["Not judged:", *(f"  {text}" for text in unjudged), ""]
    lines += [f"FAIL {finding(edge)}" for edge in result.findings[:_MOST_LINES]]
    print(*map(plain, [*lines, f"{result.part}: {tally(result)}"]), sep="\n")
