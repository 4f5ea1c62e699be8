"""Play a file through a part. The readers are imported late, to keep numpy out of `import cellwarden`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from .._base.errors import InputError
from .._base.files import File, check_writable, same_file
from .._base.units import seconds
from .._parts import Config, Part, PartName, Settings, configure, find_part, tolerance
from .._parts.chip_file import is_chip_file
from .._parts.signals import Event, is_trip
from .._targets import Stimulus, Target, open_target
from .verdicts import Verdict, check_samples, spread

if TYPE_CHECKING:
    from .._charts import Recording
    from .._findings.closest_approach import Approach
    from .._findings.pins import Block
    from .._logs import LogOptions, SavedPart
    from .._pack import Scenario

WindowText = str | tuple[str | float | None, str | float | None]  # "START:END", or the two apart

_CHART_POINTS = 1000  # at least, across a scenario's window, however long the solver's steps are


@dataclass(frozen=True)
class RunResult:
    """What a part did. Times count from the file's first row.

    `notices` say what was assumed, and what the part let pass and why; `findings` are those last alone.
    `verdicts` is empty unless `samples` was given.
    """

    part: str
    events: list[Event]
    end_us: int
    notices: list[str]
    findings: list[str] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)

    @property
    def trips(self) -> list[Event]:
        """The events in which CO or DO turned off."""
        return list(filter(is_trip, self.events))


def is_scenario(file: File) -> bool:
    return Path(file).suffix.lower() == ".toml"


def configured(file: "Scenario | SavedPart", config: Config) -> Config:
    """`config` with the file's settings beneath its own."""
    try:
        return configure(config.part, file.settings | config.settings)
    except InputError as error:
        where = "[settings]" if is_scenario(file.name) else "the settings above its header"
        raise InputError(f"{file.name}: {where}: {error}") from None


def _own_part(file: "Scenario | SavedPart") -> Part:
    if file.part is None:
        own = (
            ', or write part = "BM3550-TNDB" under its `format`'
            if is_scenario(file.name)
            else ", as in --part BM3550-TNDB"
        )
        raise InputError(f"{file.name} names no part; give --part{own}")
    try:
        return find_part(Path(file.name).parent / file.part if is_chip_file(file.part) else file.part)
    except InputError as error:
        raise InputError(f"{file.name}: part: {error}") from None


def _config_for(file: "Scenario | SavedPart", part: PartName | None, settings: Settings | None) -> Config:
    return configured(file, configure(_own_part(file) if part is None else part, settings))


class Job:
    """A file and a part, both checked and ready to play."""

    stimulus: Stimulus

    def __init__(
        self,
        file: File,
        part: PartName | None,
        settings: Settings | None,
        options: "LogOptions",
        corner: str | None,
        plot: File | None,
        vcd: File | None,
        window: WindowText | None = None,
    ) -> None:
        from .._findings.time_window import read_window
        from .._logs import Log, LogFile, LogOptions
        from .._pack import Scenario, load_scenario

        self._plot, self._vcd, self._window = plot, vcd, read_window(window)
        if window is not None and not (plot or vcd):
            raise InputError("--window has no effect alone; add --plot FILE or --vcd FILE")
        _check_outputs(file, plot, vcd)
        self.log: Log | None = None
        self._scenario: Scenario | None = None
        if is_scenario(file):
            if options != LogOptions():
                raise InputError(f"{file} is a scenario; leave out --map and the other options for logs")
            self.stimulus = self._scenario = scenario = load_scenario(file)
            self.typical = _config_for(scenario, part, settings)
            self._chips, end_us = scenario.chips(self.typical), scenario.duration_us
        else:
            log_file = LogFile(file, options)
            self.typical = _config_for(log_file.saved_part, part, settings)
            self.stimulus = self.log = log_file.read(self.typical)
            self._chips, end_us = 1, self.log.end_us
        self._window.check(end_us)
        self.config = tolerance.corner(self.typical, corner) if corner else self.typical

    def play(self, target: str, board: str | None, port: str | None) -> RunResult:
        from .._charts import export_plot, export_vcd
        from .._findings import findings
        from .._findings.delays import cut_short

        config = self.config
        with open_target(config, target, board, port) as chip:
            recording = self._record(chip)
            end_us = chip.now_us  # before `events`, for which a sampled target may run on
            events = list(chip.events)
        found = [
            finding
            for number, blocks in enumerate(self._pins())
            for finding in findings(blocks, events, config, number * config.part.cells)
        ]
        result = RunResult(config.part.name, events, end_us, [*self.stimulus.notices, *found], found)
        if self.log and not self.log.is_trace and result.trips:
            result.notices.append(
                f"After the first trip, at {seconds(result.trips[0].t_us)} s, the run is hypothetical: "
                "the recording goes on as if the gate had stayed on."
            )
        if self._vcd:
            export_vcd(recording, self._vcd, events, end_us)
        if self._plot:
            delays = cut_short(self._pins(), events, config, self._window, end_us)
            export_plot(recording, self._plot, events, end_us, delays)
        return result

    def approaches(self, result: RunResult) -> "list[Approach]":
        """How near the run that gave `result` came to each limit."""
        from .._findings.closest_approach import pack_approaches

        if self.log:
            return self.log.approaches(self.config)
        return pack_approaches(self._pins(), result.events, self.config)

    def _record(self, chip: Target) -> "Recording":
        """Play the file into `chip`. The recording stays empty unless a file is to be written from it."""
        from .._charts import Recording
        from .._findings import Tape
        from .._pack import Probe

        window, wanted = self._window, self._plot or self._vcd
        recording = Recording(self.config, window, self._chips)
        if self.log:
            self.log.play(chip, recording.add if wanted else None, window)
            recording.thinned |= self.log.thins_chart(window)
            recording.has_current |= self.log.has_current
        elif self._scenario:
            # A file can be read again, but a scenario's pins exist only as it runs.
            self._tape = Tape(self.config, self._chips)
            probes = [Probe(self._tape.add)]
            if wanted:
                end_us = min(window.end_us, self._scenario.duration_us)
                step_us = max(1, (end_us - window.start_us) // _CHART_POINTS)
                probes.append(Probe(recording.add, range(window.start_us, end_us + 1, step_us)))
            self._scenario.simulate(chip, probes=probes)
            recording.has_current = True
        return recording

    def _pins(self) -> "list[Iterator[Block]]":
        """Every row that each chip saw, from the lowest chip."""
        if self.log:
            return [self.log.blocks(self.config)]
        return [self._tape.blocks(chip) for chip in range(self._chips)]


def _check_outputs(file: File, plot: File | None, vcd: File | None) -> None:
    taken = {"the input": file}
    for option, output in (("--plot", plot), ("--vcd", vcd)):
        if output is None:
            continue
        check_writable(output)
        for what, other in taken.items():
            if same_file(output, other):
                raise InputError(f"{option} {output} would overwrite {what}; give another name")
        taken["the chart"] = output
    if plot is not None:
        from .._charts import check_plot_path

        check_plot_path(plot)


def run(
    file: File,
    part: PartName | None = None,
    *,
    settings: Settings | None = None,
    target: str = "cpython",
    board: str | None = None,
    port: str | None = None,
    corner: Literal["earliest", "latest"] | None = None,
    plot: File | None = None,
    vcd: File | None = None,
    window: WindowText | None = None,
    columns: Mapping[str, str] | None = None,
    discharge_sign: Literal["negative", "positive", "unsigned"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    sheet: str | None = None,
    rows: str | None = None,
    samples: int | None = None,
    seed: int | None = None,
) -> RunResult:
    """Play a pin trace, a log or a .toml scenario through `part`, as `cellwarden run` does.

    `part` may be left out for a scenario or a run saved by the lab, which name their own.
    `settings` is `--set` and `columns` is `--map`; the rest are the options of the same names.
    `window` may also be a pair, such as (1.2, "1.5s") or ("90min", None).
    Raises InputError for a file or option that cannot be used, and DeviceError if the target fails.
    """
    from .._logs import LogOptions

    options = LogOptions(dict(columns or {}), discharge_sign, sheet, decimal, rows=rows)
    check_samples(samples, seed)
    job = Job(file, part, settings, options, corner, plot, vcd, window)
    result = job.play(target, board, port)
    if samples is None:
        return result
    return replace(result, verdicts=spread(job.stimulus, job.typical, samples, seed or 0))
