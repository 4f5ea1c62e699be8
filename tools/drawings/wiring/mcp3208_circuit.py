"""pico-mcp3208's circuit. The tests hold its board file and its error budget to these values."""

from cellwarden._boards import Board

from .breadboard import Divider, adc_net, gate_drivers, input_networks
from .dev_board_pins import WIDTH, pin_label
from .sketch import Sketch

REFERENCE_V = 2.5
DIVIDERS = {
    "tap1": Divider("VC1", 10e3, 10e3, None, 100e-9),
    "tap2": Divider("VC2", 30.1e3, 10e3, None, 100e-9),
    "tap3": Divider("VC3", 49.9e3, 10e3, None, 100e-9),
    "tap4": Divider("VC4", 69.8e3, 10e3, None, 100e-9),
    "vin": Divider("VIN", 1e3, None, 10e3, 100e-9),
    "vm": Divider("VM", 47e3, 82e3, 220e3, 10e-9),
}

_ADC_PINS = {"cs": "CS, pin 10", "mosi": "DIN, pin 11", "miso": "DOUT, pin 12", "sck": "CLK, pin 13"}


def wiring(board: Board) -> Sketch:
    sketch = Sketch(f"{board.name}: ADC, reference and gates")
    rows = [
        ("3V3, pin 36", "VDD, pin 16"),
        *((pin_label(board, board.pins[pin]), to) for pin, to in _ADC_PINS.items()),
    ]
    rows += [("GND, pin 23", "DGND, pin 9"), ("AGND, pin 33", "AGND, pin 14")]
    sketch.box(0.6j, WIDTH, 14.6, "Pico")
    sketch.box(WIDTH + 3 + 0.6j, 6.4, 6.2, "MCP3208-BI/P")
    for row, (label, pin) in enumerate(rows):
        at = WIDTH - row * 0.8j
        sketch.text(at - 0.2, label, "right")
        sketch.wire(at, at + 3)
        sketch.text(at + 3.2, pin, "left")
    inputs = [(f"CH{c['input']}, pin {c['input'] + 1}", adc_net(name)) for name, c in board.channels.items()]
    for row, (pin, net) in enumerate([("VREF, pin 15", "ref"), *inputs]):
        at = WIDTH + 9.4 - row * 0.7j
        sketch.text(at - 0.2, pin, "right")
        sketch.wire(at, at + 0.8)
        sketch.tag(at + 0.8, net, "right")

    at = 18.4 - 1j
    sketch.tag(at, "3V3", "up")
    sketch.shunt("Capacitor", at, "1 µF")
    sketch.part("Resistor", at, at + 3, "470 Ω")
    sketch.dot(at + 3)
    sketch.part("Zener", at + 3 - 1.6j, at + 3, "LM4040C-2.5")
    sketch.ground(at + 3 - 1.6j)
    sketch.wire(at + 3, at + 7)
    sketch.shunt("Capacitor", at + 6.5, "1 µF")
    sketch.tag(at + 7, "ref", "right")

    gate_drivers(sketch, board, -8j)
    sketch.notes("Blue names join the same name, here and in the picture of the inputs. Ground CH7, pin 8.")
    return sketch


def inputs(board: Board) -> Sketch:
    return input_networks(board, DIVIDERS, "ref")
