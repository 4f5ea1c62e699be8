"""Text on a schemdraw drawing, with room for it in whatever font the reader's browser picks."""

# mypy: allow-untyped-calls, disable-error-code="arg-type"

from typing import Any

from schemdraw import elements as elm
from schemdraw.types import BBox

_UNIT_PT = 28.8
_LETTER_EM = 0.58  # of DejaVu Sans, which is wide. schemdraw assumes a narrower font, and would clip it


def write(drawing: Any, at: complex, text: str, align: str, color: str, size: int) -> None:
    label = elm.Label().right().at((at.real - 0.1, at.imag - 0.1))  # schemdraw sets labels off by this much
    drawing.add(label.label(text, halign=align, valign="center", color=color, fontsize=size, ofst=0))
    width = len(text) * size * _LETTER_EM / _UNIT_PT
    left = at.real - width * {"left": 0, "center": 0.5, "right": 1}[align]
    drawing.add(_Room(left, left + width, at.imag))


class _Room(elm.Element):
    """Draws nothing, but widens the picture."""

    def __init__(self, left: float, right: float, height: float) -> None:
        super().__init__()
        self._box = (left, height, right, height)

    def get_bbox(self, transform: bool = False, includetext: bool = True) -> Any:
        return BBox(*self._box)
