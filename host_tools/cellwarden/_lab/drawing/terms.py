"""What each symbol and word of art on the page means, and prose in which they explain themselves."""

import re
from html import escape

from ..._base.units import format_quantity
from ..._parts import Config, symbol_for
from ..._parts.settings import meaning_of
from ..figures import figures, shunt_of
from ..live_pack import capacitors_of
from .svg import explained

_WORDS = {
    "CO": "The chip's charge output. It works the charge FET: with CO off, the pack cannot be charged.",
    "DO": "The chip's discharge output. It works the discharge FET: with DO off, the pack gives no current.",
    "B+": "The positive end of the stack of cells.",
    "B−": "The negative end of the stack of cells. The chip measures VIN and VM from here.",
    "gate": "One of the chip's two outputs, CO or DO, with the FET that it works.",
    "FET": "A transistor that works as a switch. One stops charging, and the other stops discharging.",
    "body diode": "A diode that is part of every FET. With the FET off, it still passes current one way.",
    "sense wire": "A thin wire from one end of a cell, through which the chip measures that cell.",
    "BAL1": "The chip's output that drains cell 1 a little, so that the other cell can catch up.",
    "BAL2": "The chip's output that drains cell 2 a little, so that the other cell can catch up.",
    "overcharge": "A cell's voltage is too high. Charging it further can start a fire.",
    "over-discharge": "A cell's voltage is too low. Draining it further ruins it.",
    "overcurrent": "More current flows than the pack should carry for long.",
    "short circuit": "The pack's terminals are joined directly, so a very large current flows.",
    "open wire": "A sense wire is broken, so the chip cannot measure the cells on either side of it.",
}
# By the role that a level has, whatever its datasheet calls it.
_LEVELS = {
    "v_det1": "The overcharge level. If a cell stays above it, CO turns off.",
    "v_rel1": "The overcharge release level. Once every cell is below it, CO turns on again.",
    "v_det2": "The over-discharge level. If a cell stays below it, DO turns off.",
    "v_rel2": "The over-discharge release level. Once every cell is above it, DO can turn on again.",
    "v_oc1": "The first overcurrent level. If the current stays above it for a while, DO turns off.",
    "v_oc2": "The second overcurrent level. Above it, DO turns off sooner.",
    "v_short": "The short-circuit level. Above it, DO turns off almost at once.",
    "v_ovcc": "The charge overcurrent level. If a charger pushes more current than this, CO turns off.",
    "v_load": "With CO off, VM above this level tells the chip that a load is connected.",
    "v_charger": "VM below this level tells the chip that a charger is connected.",
    "v_wake": "A sleeping chip wakes only with VM below this level, which shows that the load has gone.",
    "v_unloaded": "After too much current, VM below this level tells the chip that the load has gone.",
    "t_ch": "The hottest that the pack may be while it charges.",
    "t_dh": "The hottest that the pack may be while it discharges.",
    "t_cl": "The coldest that the pack may be while it charges.",
    "v_bal": "The balance level. A cell above it is drained a little, if the other cell is below it.",
}


def _sensing(config: Config) -> dict[str, str]:
    signal, ohm = shunt_of(config)
    scale = f"Here 1 A gives {format_quantity(ohm, 'V')}, and a charge makes it negative."
    terminal = "The voltage of the pack's negative terminal."
    attached = (
        "With a FET off, a load pulls it up and a charger pulls it down, so it shows what is connected."
    )
    if signal == "vm":
        return {"VM": f"{terminal} With both FETs on, it measures the current. {scale} {attached}"}
    return {
        "VIN": f"The voltage across the shunt, by which the chip measures the current. {scale}",
        "VM": f"{terminal} {attached}",
        "shunt": "A very small resistor that all the current passes through. The voltage across it is VIN.",
    }


def _symbols(config: Config) -> dict[str, str]:
    part, quoted = config.part, figures(config)
    levels = {symbol_for(part, role): words for role, words in _LEVELS.items()}
    found = {
        name.upper(): f"{levels.get(name) or f'The {meaning_of(part, name)}.'} Here it is {quoted[name]}."
        for name in config.values
    }
    for key in capacitors_of(config):
        timed = [name for name, entry in config.sheet.parameters.items() if entry.get("capacitor") == key]
        delays = " and ".join(f"the {meaning_of(part, name)}" for name in timed)
        found[key.upper()] = f"A capacitor beside the chip. A larger one lengthens {delays or 'a delay'}."
    return found


class Terms:
    def __init__(self, config: Config) -> None:
        self.meanings = _WORDS | _sensing(config) | _symbols(config)
        self._by_lower = {term.lower(): term for term in self.meanings}
        # A word may begin a sentence, but "do" and "Do" are not DO.
        spellings = (f"(?i:{re.escape(t)})" if t.islower() else re.escape(t) for t in self.meanings)
        self._pattern = re.compile(rf"(?<![\w-])({'|'.join(spellings)})(?=s?(?![\w-]))")

    def definitions(self) -> list[str]:
        """The hidden list from which lab.js takes a meaning."""
        return [
            f"<p data-means='{escape(term)}'><b>{escape(term)}.</b> {_typeset(meaning)}</p>"
            for term, meaning in self.meanings.items()
        ]

    def prose(self, words: str) -> str:
        """Escaped, with the first use of each term marked."""
        marked, seen = [], set()
        for number, piece in enumerate(self._pattern.split(words)):
            term = self._by_lower.get(piece.lower(), "") if number % 2 else ""
            is_new = term and term not in seen
            marked.append(f"<span{explained(term)}>{escape(piece)}</span>" if is_new else _typeset(piece))
            seen.add(term)
        return "".join(marked)


def _typeset(words: str) -> str:
    """Escaped, with true minus signs, and with no line break between a number and its unit."""
    return re.sub(r"(?<=\d) (?=[mµn]?[VAsF]\b|°C)", "\xa0", re.sub(r"(?<= )-(?=\d)", "−", escape(words)))
