"""A chip for other people's tests: set its inputs, let time pass, assert on its gates."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, NoReturn, Self, Unpack

from cellwarden_fw.logic.events import SIGNALS

from .._base.errors import CellwardenError, InputError, did_you_mean
from .._base.files import File
from .._base.units import format_duration, parse_seconds, seconds
from .._parts import Part, PartName, configure, tolerance
from .._parts.named_inputs import InputLevels, healthy_inputs, with_levels
from .._parts.rules_in_words import release_sentence
from .._parts.settings import sort_settings
from .._parts.signals import Event, is_trip
from .._targets import Dut, dut_name, open_target
from .history import History
from .run import WindowText

_TIMELINE_LINES = 40


class Protector:
    """One part, powered up with `inputs` as its first reading. Time passes only when asked to.

    Inputs left out are healthy: cells midway between the two release levels, no current, 25 °C.
    A duration is a number of seconds, or text such as "300us" or "2h", and an input may have its unit too.
    `corner` takes the part at the limits that trip soonest, or last.
    `dut` runs your own protector in place of the model, through its adapter.
    """

    def __init__(
        self,
        part: PartName,
        settings: Mapping[str, str | float] | None = None,
        *,
        target: str = "cpython",
        board: str | None = None,
        port: str | None = None,
        dut: Dut | None = None,
        corner: Literal["earliest", "latest"] | None = None,
        **inputs: Unpack[InputLevels],
    ) -> None:
        typical = configure(part, settings)
        self._config = config = typical if corner is None else tolerance.corner(typical, corner)
        healthy = healthy_inputs(config)
        self._inputs = with_levels(healthy, inputs, config)
        where = port or target if dut is None else dut_name(dut)
        self._title = f"{config.title} on {where}"
        self._lines: deque[str] = deque(maxlen=_TIMELINE_LINES)
        self._noted = self._events_noted = 0
        self._immediate: list[Event] = []
        self._closed = False
        self._is_model = dut is None
        self._history = History(config)
        self._history.add(0, self._inputs)
        self._target = open_target(config, target, board, port, dut)
        try:
            self._target.start(self._inputs)
        except BaseException:
            self._target.close()
            raise
        self._note(0, f"power-up with {_assignments({'cells_v': healthy.cells_uv[0] / 1e6, **inputs})}")

    @property
    def part(self) -> Part:
        return self._config.part

    @property
    def now_us(self) -> int:
        """The time since power-up."""
        return self._target.now_us

    @property
    def events(self) -> list[Event]:
        """Each signal's first state, then every change."""
        return list(self._target.events)

    def value(self, symbol: str) -> float:
        """A parameter such as "v_det1" or "t_ov" as this chip has it, in V, s or °C."""
        (key,) = sort_settings(self.part, {symbol: 0})
        if key not in self._config.values:
            raise InputError(f"{symbol} is a component; ask for a parameter that it sets, such as t_ov")
        return self._config.value(key)

    def set(self, **inputs: Unpack[InputLevels]) -> None:
        """Change some inputs now. They hold until they are set again, whatever the gates do."""
        self._check_open()
        self._inputs = with_levels(self._inputs, inputs, self._config)
        self._note_events()
        self._note(self.now_us, f"set {_assignments(inputs)}")
        self._history.add(self.now_us, self._inputs)
        self._target.apply(self._inputs)
        self._immediate += self._target.events[self._events_noted :]

    def advance(self, duration: float | str) -> None:
        self._check_open()
        self._target.advance(_duration_us(duration))

    def is_on(self, signal: str) -> bool:
        """Whether the FET on "CO", "DO", "BAL1" or "BAL2" conducts."""
        return self._target.is_on(self._signal(signal))

    def cause(self, signal: str) -> str | None:
        """The fault that turned a gate off, or None while it is on."""
        event = self._last_event(signal)
        return event.cause if is_trip(event) else None

    def assert_on(self, signal: str) -> None:
        __tracebackhide__ = True
        if not self.is_on(signal):
            self._fail(f"expected {signal} to be on, but it is {_state(self._last_event(signal))}")

    def assert_off(self, signal: str, *, cause: str | None = None, cell: int | None = None) -> None:
        __tracebackhide__ = True
        self._check_cause(cause)
        event = self._last_event(signal)
        wanted = replace(event, on=False, cause=cause, cell=cell)
        # A user's own protector may not say why it tripped.
        cause, cell = (
            (cause if self._target.names_causes else None),
            (cell if self._target.names_cells else None),
        )
        if event.on or cause not in (None, event.cause) or cell not in (None, event.cell):
            self._fail(f"expected {signal} to be {_state(wanted)}, but it is {_state(event)}")

    def assert_turns_off(
        self,
        signal: str,
        *,
        within: float | str,
        not_before: float | str = 0,
        cause: str | None = None,
        cell: int | None = None,
    ) -> Event:
        """Advance until `signal` turns off, which it must do in this window, counted from now."""
        __tracebackhide__ = True
        self._check_cause(cause)
        event = self._await(signal, False, within, not_before)
        self.assert_off(signal, cause=cause, cell=cell)
        return event

    def assert_turns_on(self, signal: str, *, within: float | str, not_before: float | str = 0) -> Event:
        """Advance until `signal` turns on, which it must do in this window, counted from now."""
        __tracebackhide__ = True
        return self._await(signal, True, within, not_before)

    def assert_steady(self, duration: float | str) -> None:
        """Advance, and fail if any signal changes meanwhile."""
        __tracebackhide__ = True
        seen, start_us = len(self._target.events), self.now_us
        self.advance(duration)
        for event in self._target.events[seen:]:
            self._fail(
                f"expected no change for {format_duration(_duration_us(duration))}, "
                f"but {event.signal} turned {_state(event)} after {format_duration(event.t_us - start_us)}"
            )

    def timeline(self) -> str:
        """The latest inputs and events as text, and what would turn each open gate on again."""
        self._note_events()
        lines = [f"{self._title}, at {seconds(self.now_us)} s:"]
        if self._noted > len(self._lines):
            lines.append(f"  ({self._noted - len(self._lines)} earlier lines left out)")
        lines += self._lines
        for gate, bit in SIGNALS[:2]:
            for rule in self._config.family.rules:
                if rule.name == self.cause(gate) and rule.effects & bit:
                    lines.append(
                        f"{rule.name} releases {gate} when {release_sentence(rule, self._config.values)}"
                    )
        return "\n".join(lines)

    def plot(self, path: File, *, window: WindowText | None = None) -> None:
        """Draw what has happened as a timing chart, in a .png or .svg file. This needs the `plot` extra.

        `window` is "START:END" or a pair, in times since power-up, and either end may be left out.
        """
        from .._findings.time_window import read_window

        end_us = self.now_us  # before `events`, for which a sampled target may run on
        self._history.plot(path, read_window(window), self.events, end_us, is_model=self._is_model)

    def close(self) -> None:
        """Free the target. What has happened can still be read."""
        if not self._closed:
            self._closed = True
            try:
                self._note_events()
            finally:
                self._target.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Protector {self._title} at {seconds(self.now_us)} s>"

    def _await(self, signal: str, on: bool, within: float | str, not_before: float | str) -> Event:
        __tracebackhide__ = True
        self._check_open()
        within_us, least_us = _duration_us(within), _duration_us(not_before)
        if least_us > within_us:
            raise InputError(f"not_before ({not_before}) is later than within ({within}); swap them")
        expected = f"expected {signal} to turn {'on' if on else 'off'}"
        event, start_us = self._last_event(signal), self.now_us
        # On cpython a change without a delay has already happened in `set`, at this same instant.
        if event.on == on and not (event in self._immediate and event.t_us == start_us):
            self._fail(f"{expected}, but it was already {_state(event)}")
        while self.is_on(signal) != on and self.now_us < start_us + within_us:
            self._target.advance(start_us + within_us - self.now_us, until_change=True)
        event = self._last_event(signal)
        if event.on != on or event.t_us > start_us + within_us:
            self._fail(f"{expected} within {format_duration(within_us)}, but it did not")
        if event.t_us - start_us < least_us:
            took = format_duration(event.t_us - start_us)
            self._fail(f"{expected} no sooner than {format_duration(least_us)}, but it took {took}")
        return event

    def _signal(self, signal: str) -> str:
        names = [name for name, bit in SIGNALS if self._config.family.effects & bit]
        if str(signal).upper() not in names:
            raise InputError(f"{self.part.name} has no signal {signal!r}; choose from {', '.join(names)}")
        return signal.upper()

    def _last_event(self, signal: str) -> Event:
        name = self._signal(signal)
        return next(event for event in reversed(self._target.events) if event.signal == name)

    def _check_cause(self, cause: str | None) -> None:
        names = [rule.name for rule in self._config.family.rules]
        if cause is not None and cause not in names:
            raise InputError(f"{self.part.name} has no fault {cause!r}; {did_you_mean(cause, names)}")

    def _check_open(self) -> None:
        if self._closed:
            raise CellwardenError("this Protector is closed; make a new one")

    def _note(self, t_us: int, text: str) -> None:
        self._noted += 1
        self._lines.append(f"  {seconds(t_us):>12} s  {text}")

    def _note_events(self) -> None:
        for event in self._target.events[self._events_noted :]:
            self._events_noted += 1
            self._note(event.t_us, f"{event.signal} {_state(event)}")

    def _fail(self, message: str) -> NoReturn:
        __tracebackhide__ = True
        raise AssertionError(f"{message}\n{self.timeline()}")


def _state(event: Event) -> str:
    cause = event.cause and event.cause + (" released" if event.on and event.cause != "balance" else "")
    details = ", ".join(filter(None, (cause, f"cell {event.cell}" if event.cell else None)))
    return ("on" if event.on else "off") + (f" ({details})" if details else "")


def _duration_us(duration: float | str) -> int:
    duration_s = parse_seconds(duration, "duration")
    if duration_s < 0:
        raise InputError(f"duration: {duration} is negative, and time only goes forward")
    return round(duration_s * 1_000_000)


def _assignments(inputs: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key}={value:.7g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in inputs.items()
    )
