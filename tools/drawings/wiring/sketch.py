"""A few schemdraw parts on a grid. A point is a complex number: `p + 2 - 1j` is two right and one down."""

# Most of schemdraw's elements have no annotations.
# mypy: allow-untyped-calls, disable-error-code="arg-type, operator"

import re
from itertools import pairwise
from typing import Any

import schemdraw
from circuitry.lettering import write
from schemdraw import elements as elm

INK, NET, NOTE, TERMINAL = "#111", "#0550ae", "#9a4a00", "#116329"


class Sketch:
    def __init__(self, title: str) -> None:
        self._drawing = schemdraw.Drawing(canvas="svg", show=False)
        self._drawing.config(lw=1.3, color=INK, bgcolor="white", inches_per_unit=0.4, margin=1)
        self.text(2.4j, title, "left", size=15)

    def text(self, at: complex, text: str, align: str = "center", color: str = INK, size: int = 11) -> None:
        write(self._drawing, at, text, align, color, size)

    def notes(self, *lines: str) -> None:
        """Below all that has been drawn."""
        bottom = self._drawing.get_bbox().ymin
        for row, line in enumerate(lines):
            self.text((bottom - 0.8 - 0.6 * row) * 1j, line, "left", NOTE)

    def wire(self, *points: complex, arrow: str | None = None) -> None:
        for start, end in pairwise(points):
            self._drawing.add(elm.Line(arrow=arrow).endpoints(_xy(start), _xy(end)))

    def box(self, corner: complex, width: float, height: float, name: str) -> None:
        """`corner` is its top left."""
        self.wire(corner, corner + width, corner + width - height * 1j, corner - height * 1j, corner)
        self.text(corner + width / 2 + 0.45j, name, size=12)

    def part(self, kind: str, start: complex, end: complex, value: str = "") -> Any:
        """A two-terminal element of schemdraw's, with its value above it or to its right."""
        element = self._drawing.add(getattr(elm, kind)().endpoints(_xy(start), _xy(end)))
        if value and start.real == end.real:
            self.text((start + end) / 2 + 0.5, value, "left", size=10)
        elif value:
            self.text((start + end) / 2 + 0.6j, value, size=10)
        return element

    def shunt(self, kind: str, at: complex, value: str) -> None:
        """From a wire down to ground."""
        self.dot(at)
        self.part(kind, at, at - 1.6j, value)
        self.ground(at - 1.6j)

    def ground(self, at: complex) -> None:
        self._drawing.add(elm.Ground(lead=False).right().at(_xy(at)))

    def dot(self, at: complex) -> None:
        self._drawing.add(elm.Dot(radius=0.08).at(_xy(at)))

    def tag(self, at: complex, name: str, side: str, color: str = NET) -> None:
        self._drawing.add(elm.Dot(radius=0.1, open=True).at(_xy(at)))
        offset, align = {"left": (-0.25, "right"), "right": (0.25, "left"), "up": (0.45j, "center")}[side]
        self.text(at + offset, name, align, color)

    def svg(self) -> str:
        text = str(self._drawing.get_imagedata("svg").decode())
        return re.sub(r"(\.\d\d)\d{3,}(e-\d+)?", lambda m: ".0e-9" if m[2] else m[1], text) + "\n"


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag
