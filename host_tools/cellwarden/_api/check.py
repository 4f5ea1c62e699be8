"""Judge a recorded protector. The readers are imported late, to keep numpy out of `import cellwarden`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

from .._base.errors import InputError
from .._base.files import File, check_writable, reading, same_file
from .._check import CheckResult
from .._parts import PartName, Settings, configure
from .run import WindowText

_AT_PINS = "It passes only if it was recorded at the chip's own pins, after any input filters."


def check(
    file: File,
    part: PartName,
    *,
    settings: Settings | None = None,
    period: str | float | None = None,
    accuracy: Mapping[str, str | float] | None = None,
    strict: bool = False,
    plot: File | None = None,
    window: WindowText | None = None,
    junit: File | None = None,
    columns: Mapping[str, str] | None = None,
    discharge_sign: Literal["negative", "positive", "unsigned"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    sheet: str | None = None,
    rows: str | None = None,
) -> CheckResult:
    """Say whether the gates in a capture behaved as `part` may, as `cellwarden check` does.

    `settings` is `--set` and `columns` is `--map`; the rest are the options of the same names.
    Raises InputError for a file or option that cannot be used. A capture that fails raises nothing.
    """
    from .._check import reports
    from .._check.capture import read_capture, read_errors, read_period_us
    from .._check.checker import check_capture
    from .._findings.time_window import read_window
    from .._logs import LogOptions, open_log

    config = configure(part, settings)
    period_us, errors = read_period_us(period), read_errors(accuracy or {})
    shown = read_window(window)
    if window is not None and plot is None:
        raise InputError("--window has no effect alone; add --plot FILE")
    _check_files(file, part, plot, junit)
    options = LogOptions(dict(columns or {}), discharge_sign, sheet, decimal, gates=True, rows=rows)
    log = open_log(file, config, options)
    shown.check(log.end_us)
    with reading(file):
        capture = read_capture(log, config, period_us, errors)
    result = check_capture(capture, config, strict=strict)
    notices = log.notices
    if log.filter_notices and not result.ok:
        # The probes may have been behind the filters already, or the protector may have none.
        at_pins = read_capture(log, config, period_us, errors, filtered=False)
        if (second := check_capture(at_pins, config, strict=strict)).ok:
            capture, result = at_pins, second
            notices = [_AT_PINS if notice in log.filter_notices else notice for notice in notices]
    result = replace(result, notices=notices + result.notices)
    if junit is not None:
        Path(junit).write_text(reports.junit(result, os.fspath(file)), encoding="utf-8")
    if plot is not None:
        from .._charts.windows import write_windows

        write_windows(Path(plot), config, capture, result, shown)
    return result


def _check_files(file: File, part: PartName, plot: File | None, junit: File | None) -> None:
    if Path(file).suffix.lower() == ".toml":
        raise InputError(f"{file} is a scenario, which has no recorded gates; play it with `cellwarden run`")
    taken = {"the capture": file, "the chip file": part}
    for option, output, what in (("--plot", plot, "the chart"), ("--junit", junit, "the report")):
        if output is not None:
            check_writable(output)
            for other_what, other in taken.items():
                if same_file(output, other):
                    raise InputError(f"{option} {output} would overwrite {other_what}; give another name")
            taken[what] = output
    if plot is not None:
        from .._charts import check_plot_path

        check_plot_path(plot)
