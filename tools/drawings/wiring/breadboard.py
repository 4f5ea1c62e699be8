"""What the breadboard circuits share: dividers on the inputs, and photovoltaic gate drivers."""

from typing import NamedTuple

from cellwarden._base.units import format_quantity
from cellwarden._boards import Board

from .dev_board_pins import WIDTH, pin_label
from .sketch import NET, TERMINAL, Sketch

VM_PULL_DOWN_OHM = 10e3


class Divider(NamedTuple):
    """Ohms from the ADC's input to the terminal, to ground and to the reference, and farads to ground."""

    terminal: str
    series: float
    ground: float | None
    reference: float | None
    filter: float


def _ohms(ohm: float) -> str:
    return format_quantity(ohm, "Ω")


def adc_net(channel: str) -> str:
    """Unlike its terminal's name, since joining the two would put the pack on the ADC."""
    return f"adc_{channel}"


def gate_drivers(sketch: Sketch, board: Board, top: complex) -> None:
    for row, pin in enumerate(("co", "do")):
        at = WIDTH + top - row * 3.8j
        sketch.text(at - 0.2, pin_label(board, board.pins[pin]), "right")
        sketch.part("Resistor", at, at + 3, "220 Ω")
        sketch.box(at + 3 + 0.6j, 5, 2.2, "APV1122 gate driver")
        sketch.wire(at + 3 - 1j, at + 2.2 - 1j, at + 2.2 - 1.3j)
        sketch.ground(at + 2.2 - 1.3j)
        fet = "charge" if pin == "co" else "discharge"
        ends = (
            ("1: anode", "6: +", f"{pin.upper()}: the {fet} FET's gate"),
            ("2: cathode", "4: −", f"the {fet} FET's source"),
        )
        for line, (led, output, terminal) in enumerate(ends):
            sketch.text(at + 3.2 - line * 1j, led, "left")
            sketch.text(at + 7.8 - line * 1j, output, "right")
            sketch.wire(at + 8 - line * 1j, at + 8.8 - line * 1j)
            sketch.tag(at + 8.8 - line * 1j, terminal, "right", TERMINAL)


def input_networks(board: Board, dividers: dict[str, Divider], reference: str, *notes: str) -> Sketch:
    sketch = Sketch(f"{board.name}: inputs")
    places = {f"tap{row + 1}": 1.2 - row * 3.4j for row in range(4)}
    places |= {"vin": 13.2 - 0.5j, "vm": 13.2 - 5.4j}
    for name, divider in dividers.items():
        at = places[name]
        sketch.tag(at, divider.terminal, "left", TERMINAL)
        if name == "vm":
            sketch.wire(at, at + 0.6)
            sketch.shunt("Resistor", at + 0.6, _ohms(VM_PULL_DOWN_OHM))
            at += 0.6
        sketch.part("Resistor", at, at + 3, _ohms(divider.series))
        if divider.ground:
            sketch.shunt("Resistor", at + 3, _ohms(divider.ground))
        if divider.reference:
            pull_up(sketch, at + 3, divider.reference, reference)
        sketch.shunt("Capacitor", at + 5.2, format_quantity(divider.filter, "F"))
        end = at + 6.5
        if name == "vm":
            end = at + 9.5
            sketch.dot(at + 7.6)
            sketch.part("Schottky", at + 7.6 - 1.6j, at + 7.6, "BAT85")
            sketch.ground(at + 7.6 - 1.6j)
            sketch.part("Schottky", at + 7.6, at + 7.6 + 1.6j, "BAT85")
            sketch.tag(at + 7.6 + 1.6j, "3V3", "up")
        sketch.wire(at + 3, end)
        sketch.tag(end, adc_net(name), "right", NET)

    at = 13.2 - 10.8j
    sketch.tag(at, "NTC", "left", TERMINAL)
    sketch.wire(at, at + 6.5)
    pull_up(sketch, at + 3, board.channels["ntc"]["pull_up_ohm"], reference)
    sketch.shunt("Capacitor", at + 5.2, "100 nF")
    sketch.tag(at + 6.5, adc_net("ntc"), "right", NET)
    sketch.notes(
        "Green names go to the pack. Blue ones join the same name in the other picture.",
        "Resistors are 1 %, 50 ppm/°C. Ground is the bottom cell's negative.",
        *notes,
    )
    return sketch


def pull_up(sketch: Sketch, at: complex, ohm: float, reference: str) -> None:
    sketch.dot(at)
    sketch.part("Resistor", at, at + 1.6j, _ohms(ohm))
    sketch.tag(at + 1.6j, reference, "up")
