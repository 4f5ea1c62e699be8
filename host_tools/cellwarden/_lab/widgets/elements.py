"""NiceGUI's elements, as the lab dresses them."""

from collections.abc import Callable
from typing import Any

from nicegui import ui


def markup(content: str, tag: str = "div") -> ui.html:
    """For the lab's own markup, which escapes all text. Users' text goes in labels."""
    return ui.html(content, sanitize=False, tag=tag)


def region(name: str, classes: str = "") -> ui.html:
    """lab.js fills it with that region of a `Screen`."""
    return markup("").classes(classes).props(f"data-region={name}")


def button(words: str, on_click: Callable[..., Any], icon: str | None = None) -> ui.button:
    return ui.button(words, icon=icon, on_click=on_click).props("no-caps unelevated")


def select(options: Any, label: str, value: Any, on_change: Callable[[Any], Any]) -> ui.select:
    """`on_change` is given the new value."""
    choice = ui.select(options, label=label, value=value, on_change=lambda event: on_change(event.value))
    return choice.props("dense outlined options-dense")


def for_steps(control: str) -> ui.element:
    """A box for a control, at which a lesson's step can point."""
    return ui.element().props(f"data-control={control}")
