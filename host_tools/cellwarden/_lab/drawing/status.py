"""The chip's state in words: why a gate is off, what would release it, and which delays are running."""

from html import escape

from ..._base.units import format_duration
from ..._parts import Config
from ..._parts.rules_in_words import fault_words, release_sentence, trip_sentence, when_sentence
from ..._parts.signals import OUTPUT_BITS
from ..figures import shunt_of
from ..view import Delay, Fault, View
from .terms import Terms

_VERBS = {"CO": "charge", "DO": "discharge"}


def delay_name(delay: Delay) -> str:
    return f"{'Releasing' if delay.releasing else 'Timing'} {fault_words(delay.rule.name)}"


def whole_us(config: Config, delay: Delay) -> int:
    return config.values[delay.rule.release_delay if delay.releasing else delay.rule.trip_delay]


class Status:
    def __init__(self, config: Config, terms: Terms) -> None:
        self._config, self._prose, self._shunt = config, terms.prose, shunt_of(config)
        self._reasons: dict[tuple[Fault, str], str] = {}

    def gates(self, view: View) -> list[str]:
        if view.hold == "lost":
            return [
                "<div class='gate off'><b>? No contact.</b> The picture shows the last that was heard.</div>"
            ]
        pieces = []
        for gate, verb in _VERBS.items():
            name = self._prose(gate)
            if gate in view.outputs:
                pieces.append(f"<div class='gate on'><b>✓ {name} is on.</b> The pack may {verb}.</div>")
                continue
            pieces.append(f"<div class='gate off'><b>✕ {name} is off.</b> The pack cannot {verb}.")
            for fault in view.faults:
                if fault.rule.effects & OUTPUT_BITS[gate]:
                    if (fault, gate) not in self._reasons:
                        self._reasons[fault, gate] = self._reason(fault, gate)
                    pieces.append(self._reasons[fault, gate])
            if view.hold:
                state = escape(fault_words(view.hold))
                pieces.append(f"<p><b>The firmware holds it off: {state}.</b> The readings may be stale.</p>")
            pieces.append("</div>")
        return pieces

    def delays(self, view: View) -> list[str]:
        if view.delays is None:
            return ["<p class='quiet'>A board does not report its timers.</p>"]
        pieces = []
        for delay in view.delays:
            if delay.rule.when and not (delay.releasing or delay.left_us):
                name = escape(fault_words(delay.rule.name).capitalize())
                when = self._prose(when_sentence(delay.rule, self._config.values, self._shunt))
                pieces.append(f"<p><b>{name}</b> has served its delay, and trips as soon as {when}.</p>")
                continue
            name, all_us = escape(delay_name(delay)), whole_us(self._config, delay)
            passed_us = all_us - delay.left_us
            pieces += [
                f"<div class='delay'><b>{name}</b><span>",
                f"{format_duration(passed_us)} of {format_duration(all_us)}</span>",
                f"<progress value='{passed_us}'",
                f" max='{all_us}' aria-label='{name}'></progress></div>",
            ]
        return pieces or ["<p class='quiet'>No delay is running.</p>"]

    def _reason(self, fault: Fault, gate: str) -> str:
        (rule, cell), values = fault, self._config.values
        name = f"<b>{self._prose(fault_words(rule.name).capitalize())}{f', cell {cell}' if cell else ''}.</b>"
        if gate == "DO" and rule.effects & OUTPUT_BITS["CO"]:
            return f"<p>{name} It releases as above.</p>"
        return (
            f"<p>{name} It trips when {self._prose(trip_sentence(rule, values, self._shunt))}.</p>"
            f"<p><b>It releases</b> when {self._prose(release_sentence(rule, values, self._shunt))}.</p>"
        )
