"""The sliders and switches that act on the pack, and the choice of its chip."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from nicegui import ui

from ..._base.units import format_quantity
from ..._charts.marks import CELL_COLOURS
from ..drawing.svg import explained
from ..live_pack import CHARGERS, TEMPERATURES_C, Controllable, capacitors_of, most_load_a
from ..session import Session
from ..view import cells_from_the_top
from .elements import for_steps, markup, select

_CAPACITORS_NF = (1, 2.2, 4.7, 10, 22, 47, 100, 220, 470, 1000)
_HANDS_OFF_S = 1.0  # and a slider follows no oftener, since each move is a message to the browser


class _PromptSlider(ui.slider):
    LOOPBACK = False  # waiting for the server's echo would lose key presses on a slow link


class _Slider:
    """A labelled slider that can follow the pack without fighting the hand that drags it."""

    def __init__(
        self,
        name: str,
        span: tuple[float, float, float],
        value: float,
        reading: str,
        on_change: Callable[[float], None],
        colour: str = "",
    ) -> None:
        self._reading, self._on_change = reading, on_change
        self._following = False
        self._moved_at = -math.inf
        low, high, step = span
        with ui.element().classes("slider"):
            ui.label(name)
            self._slider = _PromptSlider(min=low, max=high, step=step, value=value, on_change=self._moved)
            self._slider.props["aria-label"] = name
            self._slider.style(f"--q-primary: {colour}" if colour else "")
            self._label = ui.label(reading.format(value)).classes("reading")

    def follow(self, value: float) -> None:
        if value != self._slider.value and time.monotonic() - self._moved_at > _HANDS_OFF_S:
            self._following = True
            self._slider.value = value
            self._following = False

    def _moved(self, event: Any) -> None:
        self._label.text, self._moved_at = self._reading.format(event.value), time.monotonic()
        if not self._following:
            self._on_change(float(event.value))


class PackPanel:
    def __init__(self, session: Session, live_pack: Controllable) -> None:
        self._session = session
        config, controls = session.config, live_pack.controls

        def control(key: str) -> Callable[[Any], None]:
            return lambda value: session.set_controls(**{key: getattr(value, "value", value)})

        markup("Cells, at rest", "h2")
        low_v = config.in_role("v_det2", default=2_000_000) / 1e6
        high_v = config.in_role("v_det1", default=4_400_000) / 1e6
        span = (round(low_v - 0.3, 1), round(high_v + 0.25, 1), 0.01)
        self._cells: dict[int, _Slider] = {}
        with for_steps("cells").classes("stack"):
            for n in cells_from_the_top(config):
                volts, on_change = round(live_pack.resting_v[n - 1], 2), partial(session.set_cell, n)
                self._cells[n] = _Slider(f"Cell {n}", span, volts, "{:.2f} V", on_change, CELL_COLOURS[n - 1])

        markup("Around the pack", "h2")
        with for_steps("load"):
            load = _Slider(
                "Load", (0, most_load_a(config), 1), controls.load_a, "{:.0f} A", control("load_a")
            )
        self._sliders = {"load_a": load}
        if config.thermistor:
            with for_steps("temperature"):
                temp = _Slider("Temp.", (*TEMPERATURES_C, 1), controls.temp_c, "{:.0f} °C", control("temp_c"))
            self._sliders["temp_c"] = temp
        wires = {0: "none"} | {n: f"top of cell {n}" for n in cells_from_the_top(config)}
        with ui.element().classes("pair"):
            with for_steps("charger"):
                charger = ui.switch("Charger", value=controls.charger, on_change=control("charger"))
            kind = select(CHARGERS, "Kind of charger", controls.charger_kind, control("charger_kind"))
            with for_steps("short"):
                short = ui.switch("Short", value=controls.short, on_change=control("short"))
            with for_steps("cut_wire"):
                wire = select(wires, "Cut a wire", controls.cut_wire, control("cut_wire"))
        short.props("color=negative")
        self._choices: dict[str, ui.switch | ui.select] = {
            "charger": charger,
            "charger_kind": kind,
            "short": short,
            "cut_wire": wire,
        }

    def refresh(self) -> None:
        if live_pack := self._session.live_pack:
            for cell, volts in enumerate(live_pack.resting_v, 1):
                self._cells[cell].follow(round(volts, 2))
            # Another tab may be driving the same board.
            for key, slider in self._sliders.items():
                slider.follow(getattr(live_pack.controls, key))
            for key, choice in self._choices.items():
                choice.value = getattr(live_pack.controls, key)


def build_chip_panel(
    session: Session, choose_part: Callable[[str], Any], fit: Callable[[str, str], Any]
) -> None:
    config = session.config
    markup("The chip and its delay capacitors" if capacitors_of(config) else "The chip", "h2")
    names = {
        name: f"{name} · {part.cells} cell{'s' * (part.cells > 1)}" for name, part in session.parts.items()
    }
    select(names, "Part", config.part.name, choose_part).classes("part")
    with for_steps("capacitors").classes("capacitors"):
        for key in capacitors_of(config):
            fitted_nf = float(config.components[key] * 10**9)
            options = {nf: format_quantity(nf / 1e9, "F") for nf in sorted({*_CAPACITORS_NF, fitted_nf})}
            markup(f"<span{explained(key.upper())}>{key.upper()}</span>")
            choice = select(options, "", fitted_nf, partial(lambda key, nf: fit(key, f"{nf:g}nF"), key))
            choice.props(remove="label").props["aria-label"] = key.upper()
