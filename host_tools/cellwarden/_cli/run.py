"""`cellwarden run`"""

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from .._api.log_arguments import add_log_options, log_options_from
from .._api.run import Job, RunResult
from .._api.verdicts import Verdict, check_samples, spread
from .._base.units import format_quantity, seconds
from .._parts import split_assignments
from .._parts.tolerance import CORNERS
from . import options
from .output import plain, print_json, print_notice, print_table

if TYPE_CHECKING:
    from .._findings.closest_approach import Approach

EXAMPLES = """  cellwarden run examples/demo.csv --part BM3550-TNDB --plot chart.png
  cellwarden run examples/demo.csv --part BM3550-TNDB --plot short.png --window 4.7995s:4.802s
  cellwarden run examples/demo.csv --part BM3550-TNDB --target micropython
  cellwarden run cycler.csv --part BM3560-QMDB --set r_sense=2mOhm --samples 100
  cellwarden run logger.txt --part BM3540-TNDB --map cells=3-6:mV --discharge-sign positive
  cellwarden run examples/scenarios/e-bike.toml --corner earliest"""

_TABLE_EVENTS = 500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a pin trace, a log (text or .xlsx) or a .toml scenario")
    options.add_part(parser, "--part", unless="the file names its own")
    options.add_settings(parser)
    options.add_target(parser)
    options.add_board(parser)
    options.add_port(parser, "run on the bare board at this serial port")
    parser.add_argument("--plot", metavar="FILE", help="draw a timing chart, as .png or .svg")
    parser.add_argument("--vcd", metavar="FILE", help="write the waveforms for GTKWave or PulseView")
    parser.add_argument(
        "--window",
        metavar="START:END",
        help="limit the chart and the waveforms to these times, such as 1.2s:1.5s, 90min: or :300us",
    )
    tolerances = parser.add_argument_group("datasheet tolerances")
    tolerances.add_argument("--corner", choices=CORNERS, help="use the part that trips soonest, or last")
    tolerances.add_argument(
        "--samples",
        type=int,
        metavar="N",
        help="also try the corners and N random parts, and judge each fault",
    )
    tolerances.add_argument("--seed", type=int, metavar="N", help="the seed for --samples (default: 0)")
    add_log_options(parser)


def run(args: argparse.Namespace) -> int:
    check_samples(args.samples, args.seed)
    settings = split_assignments(args.settings)
    log_options = log_options_from(args)
    job = Job(args.file, args.part, settings, log_options, args.corner, args.plot, args.vcd, args.window)
    result = job.play(args.target, args.board, args.port)
    summary = job.log.summary() if job.log else None
    approaches = job.approaches(result) if args.json or not result.trips else []
    verdicts = (
        None if args.samples is None else spread(job.stimulus, job.typical, args.samples, args.seed or 0)
    )

    if args.json:
        _print_notes(result.notices)
        print_json(
            {
                "part": result.part,
                "events": [asdict(event) for event in result.events],
                "end_us": result.end_us,
                "corner": args.corner,
                "notices": result.notices,
                "findings": result.findings,
                "log": summary,
                "closest_approaches": [_entry(each) for each in approaches if not each.acts_only_while],
                "masked_approaches": [_entry(each) for each in approaches if each.acts_only_while],
                "verdicts": verdicts and [asdict(verdict) for verdict in verdicts],
            }
        )
        return 0

    if summary:
        _print_taken(args.file, summary)
    print(f"{job.config.title}, {seconds(result.end_us)} s\n")
    _print_events(result)
    if not result.trips:
        print("\nNothing tripped" + (", but:" if result.findings else "."))
    elif result.findings:
        print("\nBesides that:")
    for finding in result.findings:
        print(f"  - {finding}")
    if approaches:
        _print_approaches(approaches)
    if verdicts:
        _print_verdicts(verdicts, args.samples)
    _print_notes([notice for notice in result.notices if notice not in result.findings])
    for path in filter(None, (args.plot, args.vcd)):
        print_notice(f"wrote {path}")
    return 0


def _entry(approach: "Approach") -> dict[str, Any]:
    return {key: value for key, value in asdict(approach).items() if value or key != "acts_only_while"}


def _print_notes(notices: list[str]) -> None:
    print(end="", flush=True)  # so that they follow the answer in a shared pipe
    for notice in notices:
        print_notice(f"note: {notice}")


def _print_taken(file: str, summary: dict[str, Any]) -> None:
    print(plain(f"{file}: {summary['format']}, {summary['rows']:,} rows ({summary['read_as']})"))
    if summary["format"] == "pin trace":
        return
    if others := summary["lines_left_out"]:
        print(f"Lines not played: {', '.join(f'{reason} ({count:,})' for reason, count in others.items())}.")
    print()
    rows = []
    for column in summary["columns"]:
        span = (
            f"{column['min']:.6g} to {column['max']:.6g} {column['range_unit']}" if "min" in column else None
        )
        rows.append((column["role"], column["column"], column["name"], column["unit"], span))
    print_table(["taken as", "column", "name", "unit", "range"], rows, right=(1,))
    if summary["discharge_sign"]:
        print(f"\nDischarge is {summary['discharge_sign']} ({summary['discharge_sign_reason']}).", end="")
    print(f"\nThe shunt is {format_quantity(summary['r_sense_ohm'], 'Ω')} (--set r_sense=VALUE).\n")


def _print_events(result: RunResult) -> None:
    rows = [
        (seconds(e.t_us), e.signal, "on" if e.on else "off", e.cause, e.cell)
        for e in result.events[:_TABLE_EVENTS]
    ]
    print_table(["time (s)", "signal", "state", "cause", "cell"], rows, right=(0,))
    if len(result.events) > _TABLE_EVENTS:
        print(f"... and {len(result.events) - _TABLE_EVENTS:,} more events; --json lists them all.")


def _print_approaches(approaches: "list[Approach]") -> None:
    print("\nThe closest approach to each limit:\n")
    rows = []
    for each in approaches:
        limit, reached = (
            format_quantity(value, each.unit) + ("" if amps is None else f" ({format_quantity(amps, 'A')})")
            for value, amps in ((each.limit, each.limit_a), (each.reached, each.reached_a))
        )
        remark = ", ignored" if each.acts_only_while else ", too briefly" if each.margin < 0 else ""
        margin = format_quantity(each.margin, each.unit) + remark
        rows.append((each.fault, limit, reached, margin, seconds(each.t_us), each.cell))
    print_table(["fault", "limit", "reached", "margin", "time (s)", "cell"], rows, right=range(1, 5))
    if ignored := [each for each in approaches if each.acts_only_while]:
        print("\nWhy the chip ignored a reading:")
        for each in ignored:
            print(f"  - {each.fault} acts only while {each.acts_only_while}.")


def _print_verdicts(verdicts: list[Verdict], samples: int) -> None:
    print(f"\nOver the datasheet's limits (the corners and {samples} random parts):\n")
    rows = []
    for each in verdicts:
        times = (None if t_us is None else seconds(t_us) for t_us in (each.first_us, each.last_us))
        rows.append((each.fault, each.verdict, f"{each.trips} of {each.runs}", *times))
    print_table(["fault", "trip", "runs", "soonest (s)", "latest (s)"], rows, right=(2, 3, 4))
