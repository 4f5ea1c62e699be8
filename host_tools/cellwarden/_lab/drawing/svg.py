"""The few SVG shapes that the picture and the chart are made of. lab.css styles their classes."""

from collections.abc import Iterable
from html import escape

Point = tuple[float, float]


def document(width: int, height: int, label: str, shapes: Iterable[str]) -> list[str]:
    """Without a label it is decoration, which a screen reader passes over."""
    role = f"role='group' aria-label='{escape(label)}'" if label else "aria-hidden='true'"
    return [f"<svg viewBox='0 0 {width} {height}' {role}>", *shapes, "</svg>"]


def group(shapes: Iterable[str]) -> list[str]:
    """Shapes that come and go inside it leave those outside in place, and so leave the focus there."""
    return ["<g>", *shapes, "</g>"]


def line(style: str, *points: Point) -> str:
    path = " ".join(f"{x:.0f},{y:.0f}" for x, y in points)
    return f"<polyline class='{style}' points='{path}'/>"


def box(
    style: str, x: float, y: float, width: float, height: float, radius: float = 0, colour: str = ""
) -> str:
    fill = f" style='fill:{colour}'" if colour else ""
    size = f"x='{x:.0f}' y='{y:.0f}' width='{width:.0f}' height='{height:.0f}' rx='{radius}'"
    return f"<rect class='{style}' {size}{fill}/>"


def bar(style: str, x: float, y: float, width: float, height: float, colour: str = "") -> tuple[str, ...]:
    """A box whose width changes often, and so is a piece of its own."""
    before, after = box(style, x, y, 0, height, 4, colour).split("width='0'")
    return before, f"width='{width:.0f}'", after


def dot(x: float, y: float) -> str:
    return box("dot", x - 4, y - 4, 8, 8, 4)


def explained(term: str) -> str:
    """The attributes with which an element shows the meaning of `term`."""
    return f" tabindex='0' data-term='{escape(term)}'" if term else ""


def symbol(style: str, x: float, y: float, name: str) -> str:
    """The start of a text: a datasheet symbol such as v_det1. `after_symbol` ends it."""
    letter, subscript = map(escape, name.upper().split("_", 1))
    spans = f"{letter}<tspan class='sub' dy='3'>{subscript}</tspan>"
    return f"<text class='{style}' x='{x:.0f}' y='{y:.0f}'{explained(name.upper())}>{spans}"


def after_symbol(words: str) -> str:
    return f"<tspan dy='-3'> {escape(words)}</tspan></text>"


def reading(style: str, x: float, y: float, words: str, term: str = "") -> tuple[str, str, str]:
    """A text whose words change often, and so are a piece of their own."""
    return f"<text class='{style}' x='{x:.0f}' y='{y:.0f}'{explained(term)}>", escape(words), "</text>"


def text(style: str, x: float, y: float, words: str, term: str = "") -> str:
    return "".join(reading(style, x, y, words, term))
