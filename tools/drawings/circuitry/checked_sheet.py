"""A schemdraw sheet that takes its text from a circuit and refuses wiring that differs from it.

A point is a complex number, so `p + 2 - 1j` is two units right of p and one below.
"""

# Most of schemdraw's elements have no annotations.
# mypy: allow-untyped-calls, disable-error-code="arg-type, operator"

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import schemdraw
from schemdraw import elements as elm
from schemdraw import logic

from . import devices as dev
from .lettering import write
from .listings import shown_value
from .parts import OPEN, Circuit, Part

INK, NET, OPTION, TERMINAL, PAD = "#111", "#0550ae", "#9a4a00", "#116329", "#a40e26"
RAILS = ("P3V3", "P5V", "N5V", "P12V", "VREF")
_GATE = {"A": "in1", "B": "in2", "Y": "out"}
_AMPLIFIER = {"-": "in1", "+": "in2", "OUT": "out"}
_FET = {"G": "gate", "D": "drain", "S": "source"}


class WiringError(Exception):
    """The drawing and circuit.py disagree."""


class Sheet:
    def __init__(self, circuit: Circuit, title: str, numbered: bool = False) -> None:
        self.parts = circuit.parts
        self._numbered = numbered
        self.refs: list[str] = []
        self._drawing = schemdraw.Drawing(canvas="svg", show=False)
        self._drawing.config(lw=1.3, color=INK, bgcolor="white", inches_per_unit=0.4, margin=0.6)
        self._pins: list[tuple[complex, str]] = []
        self._wires: list[tuple[complex, complex]] = []
        self._tags: list[tuple[complex, str]] = []
        self.text(-2 + 3j, title, "left", size=15)

    def text(self, at: complex, text: str, align: str = "center", color: str = INK, size: int = 10) -> None:
        write(self._drawing, at, text, align, color, size)

    def wire(self, *points: complex) -> complex:
        for a, b in pairwise(points):
            self._drawing.add(elm.Line().endpoints(_xy(a), _xy(b)))
            self._wires.append((a, b))
        return points[-1]

    def tag(self, at: complex, side: str = "left") -> complex:
        """Name the net at a point: beside it, or above it with "up"."""
        self._tags.append((at, side))
        return at

    def ground(self, at: complex) -> None:
        self._drawing.add(elm.Ground().right().at(_xy(at)))
        self._pins.append((at, "GND"))
        self._tags.append((at, "ground"))

    def two(self, ref: str, start: complex, step: complex = 2.5, side: str = "right") -> complex:
        """Draw a two-pin part from its first pin to its second, and return the second's place."""
        end = start + step
        self._drawing.add(_two_pin_symbol(self.parts[ref]).endpoints(_xy(start), _xy(end)))
        self._place(ref, dict(zip(self.parts[ref].nets, (start, end), strict=True)))
        if ref[0] == "D" or ref != self.parts[ref].package:
            first, second = self.parts[ref].nets
            beside = -0.25j if step.real else 0.45 * (-1 if side == "right" else 1)
            self._number(ref, first, start + step * (0.2 if step.real else 0.33) + beside)
            self._number(ref, second, end - step * (0.2 if step.real else 0.33) + beside)
        if step.real:
            tall = self.parts[ref].fit or self.parts[ref].device is dev.LED
            self._caption(ref, start + step / 2 + (1.25j if tall else 0.85j), "center")
        elif side == "right":
            self._caption(ref, start + step / 2 + (0.65 if ref[0] == "J" else 0.5), "left")
        else:
            self._caption(ref, start + step / 2 - 0.45, "right")
        return end

    def shunt(self, ref: str, at: complex, side: str = "right") -> None:
        """Draw a two-pin part from a point down to ground."""
        if next(iter(self.parts[ref].nets.values())) == "GND":
            self.two(ref, at - 2j, 2j, side)
        else:
            self.two(ref, at, -2j, side)
        self.ground(at - 2j)

    def symbol(self, ref: str, pin: str, at: complex) -> dict[str, complex]:
        """Draw a transistor, gate, amplifier or trimmer with one pin at a point."""
        element, anchors, caption_at, align = _symbol(self.parts[ref])
        placed = self._drawing.add(element.anchor(anchors[pin]).at(_xy(at)))
        pins = {name: complex(*placed.absanchors[anchor]) for name, anchor in anchors.items()}
        self._place(ref, pins)
        middle = sum(pins.values()) / len(pins)
        for name, end in pins.items():
            # Beside an upright lead, and above a level one.
            upright = ref[0] == "Q" and name not in "GB"
            level = 0.22j + (0.1 if end.real > middle.real else -0.2)
            self._number(
                ref, name, end + (-0.2 + (0.12j if end.imag > middle.imag else -0.12j) if upright else level)
            )
        self._caption(ref, list(pins.values())[-1] + caption_at, align)
        return pins

    def chip(
        self,
        ref: str,
        at: complex,
        left: Sequence[str],
        right: Sequence[str],
        width: float = 3,
        labels: Sequence[str] = (),
    ) -> dict[str, complex]:
        """Draw a box whose first left pin ends at a point. An empty name leaves a gap.

        `labels` are written, row by row, in place of the pins' names.
        """
        corner, height = at + 0.5 + 0.6j, max(len(left), len(right)) + 0.2
        self._drawing.add(elm.Rect((0, 0), (width, -height)).right().at(_xy(corner)))
        pins = {}
        for names, first, inward, align in ((left, at, 1, "left"), (right, at + width + 1, -1, "right")):
            for row, name in enumerate(names):
                if name:
                    pins[name] = end = first - row * 1j
                    self._drawing.add(elm.Line().endpoints(_xy(end), _xy(end + inward / 2)))
                    self.text(end + inward * 0.65, labels[row] if labels else name, align, size=9)
                    self._number(ref, name, end + inward * 0.42 + 0.22j, "right" if inward > 0 else "left")
        self._place(ref, pins)
        self._caption(ref, corner + width / 2 + (0.7j if self.parts[ref].fit else 0.5j), "center")
        return pins

    def _place(self, ref: str, pins: dict[str, complex]) -> None:
        self.refs.append(ref)
        self._pins += [(pins[name], net) for name, net in self.parts[ref].nets.items() if net != OPEN]

    def _number(self, ref: str, pin: str, at: complex, align: str = "center") -> None:
        if self._numbered:
            self.text(at, self.parts[ref].pads[pin], align, PAD, 8)

    def _caption(self, ref: str, at: complex, align: str) -> None:
        part = self.parts[ref]
        value = shown_value(part) if part.count == 1 else f"{part.count} × {shown_value(part)}"
        lines = [(ref, INK), (value, INK)] + ([(part.fit, OPTION)] if part.fit else [])
        for row, (line, color) in enumerate(lines):
            self.text(at + ((len(lines) - 1) / 2 - row) * 0.38j, line, align, color)

    def islands(self) -> list[tuple[str, set[complex], bool]]:
        """Each set of joined points, with its net and whether a tag or a ground symbol names it."""
        points = {_snap(p) for p, _ in self._pins + self._tags} | {_snap(p) for w in self._wires for p in w}
        groups = [{point} for point in points]
        for a, b in self._wires:
            on_wire = {p for p in points if _between(a, p, b)}
            touched = [group for group in groups if group & on_wire]
            groups = [group for group in groups if not group & on_wire] + [set().union(*touched)]
        islands = []
        for group in groups:
            nets = {net for at, net in self._pins if _snap(at) in group}
            if len(nets) != 1:
                raise WiringError(f"the wire at {min(map(_xy, group))} joins {sorted(nets) or 'nothing'}")
            islands.append((nets.pop(), group, any(_snap(at) in group for at, _ in self._tags)))
        return islands

    def svg(self) -> str:
        net_at = {point: net for net, group, _ in self.islands() for point in group}
        for point in sorted(net_at, key=_xy):
            if self._branches(point) > 2:
                self._drawing.add(elm.Dot(radius=0.08).at(_xy(point)))
        for at, side in self._tags:
            if side != "ground":
                self._draw_tag(at, side, net_at[_snap(at)])
        self._draw_key()
        return _compact(self._drawing.get_imagedata("svg").decode())

    def _draw_key(self) -> None:
        """Each sheet explains itself, since a page shows them far apart."""
        key = [
            ("Green names are terminals.", TERMINAL),
            ("Small circles with the same name are joined, on any sheet.", NET),
        ]
        if any(ref.startswith("JP") for ref in self.refs):
            key.append(("Links are drawn open. Close each one whose orange words apply.", OPTION))
        if any(self.parts[ref].fit and not ref.startswith("JP") for ref in self.refs):
            key.append(("Fit a part with an orange word only for that option.", OPTION))
        if self._numbered:
            key.append(("Red numbers are pins.", PAD))
        bottom = self._drawing.get_bbox().ymin
        for row, (line, color) in enumerate(key):
            self.text(-2 + (bottom - 0.6 - 0.45 * row) * 1j, line, "left", color)

    def _branches(self, point: complex) -> int:
        wires = [(a, b) for a, b in self._wires if _between(a, point, b)]
        pins = sum(_snap(at) == point for at, _ in self._pins)
        return pins + sum(1 if point in (_snap(a), _snap(b)) else 2 for a, b in wires)

    def _draw_tag(self, at: complex, side: str, net: str) -> None:
        terminal = net.isupper() and net not in RAILS
        self._drawing.add(elm.Dot(radius=0.1, open=True).at(_xy(at)))
        offset, align = {"left": (-0.25, "right"), "right": (0.25, "left"), "up": (0.4j, "center")}[side]
        self.text(at + offset, net, align, TERMINAL if terminal else NET, 11)


def check(sheets: Sequence[Sheet], refs: Iterable[str]) -> None:
    """Every part is drawn once, and the pieces of a net that no wire joins all carry its name."""
    drawn = Counter(ref for sheet in sheets for ref in sheet.refs)
    if wrong := [ref for ref in refs if drawn[ref] != 1]:
        raise WiringError(f"not drawn exactly once: {' '.join(wrong)}")
    islands = [island for sheet in sheets for island in sheet.islands()]
    pieces = Counter(net for net, _, _ in islands)
    if loose := {net for net, _, named in islands if pieces[net] > 1 and not named}:
        raise WiringError(f"drawn in pieces without a name: {' '.join(sorted(loose))}")


def _two_pin_symbol(part: Part) -> Any:
    ref, device = part.ref, part.device
    if device in (dev.RECTIFIER, dev.SCHOTTKY):
        return elm.Schottky()
    if device in (dev.ZENER_15V, dev.ZENER_5V1):
        return elm.Zener()
    if device is dev.LED:
        return elm.LED()
    if device is dev.TVS:
        return elm.DiodeTVS()
    if ref[0] == "C":
        return elm.Capacitor(polar="electrolytic" in device.rating)
    kinds = {"R": elm.ResistorIEC, "D": elm.Diode, "F": elm.Fuse, "L": elm.Inductor, "J": elm.Switch}
    return kinds[ref[0]]()


def _symbol(part: Part) -> tuple[Any, dict[str, str], complex, str]:
    """The element, its anchor for each pin, and its caption's place from the last pin."""
    ref, device = part.ref, part.device
    if device in (dev.OP_AMP, dev.LOW_VOLTAGE_OP_AMP, dev.COMPARATOR):
        return elm.Opamp().right(), _AMPLIFIER, -1.1 - 1.15j, "left"
    if device in (dev.PNP, dev.NPN):
        anchors = {"E": "emitter", "C": "collector", "B": "base"}
        return (elm.BjtPnp if device is dev.PNP else elm.BjtNpn)(circle=True).right(), anchors, 1.3, "left"
    if device is dev.TRIMMER:
        return elm.PotentiometerIEC().down(), {"CW": "start", "CCW": "end", "W": "tap"}, -1.2, "right"
    if device is dev.BUFFER:
        return logic.Schmitt().right(), {"A": "start", "Y": "end"}, -1.5 + 1j, "center"
    if device is dev.BLEED_PFET:
        return elm.PMos(diode=True).right(), _FET, 0.8 - 0.83j, "left"
    if ref[0] == "Q":
        return elm.NMos(diode=True).right(), _FET, 0.8 + 0.83j, "left"
    gate = {dev.NAND: logic.SchmittNand, dev.AND: logic.And, dev.OR: logic.Or}[device]
    return gate().right(), _GATE, -1 + (1.25j if part.fit else 1.05j), "center"


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag


def _snap(point: complex) -> complex:
    return complex(round(point.real + 1e-6, 3), round(point.imag + 1e-6, 3))


def _between(a: complex, point: complex, b: complex) -> bool:
    along = (point - a) * abs(b - a) / (b - a)
    return abs(along.imag) < 0.01 and -0.01 < along.real < abs(b - a) + 0.01


def _compact(svg: str) -> str:
    """Round the coordinates, and move each repeated style into a class."""
    svg = re.sub(r"<[^>]+>", lambda tag: re.sub(r"\d+\.\d{2,}(e-\d+)?", _rounded, tag[0]), svg)
    classes: dict[str, str] = {}
    head, body = svg.split(">", 1)
    body = re.sub(
        r'style="([^"]*)"', lambda m: f'class="{classes.setdefault(m[1], f"s{len(classes)}")}"', body
    )
    rules = "".join(f".{name}{{{style}}}" for style, name in classes.items())
    body = re.sub(r' font-family="[^"]*"', "", body)
    return f"{head}><style>text{{font-family:Helvetica,Arial,sans-serif}}{rules}</style>{body}\n"


def _rounded(number: re.Match[str]) -> str:
    return f"{round(float(number[0]), 1):g}"
