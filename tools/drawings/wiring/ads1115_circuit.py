"""The circuit of pico-ads1115 and esp32-ads1115. The tests hold their board files to these values."""

from cellwarden._boards import Board

from .breadboard import Divider, adc_net, gate_drivers, input_networks, pull_up
from .dev_board_pins import WIDTH, pin_label
from .sketch import Sketch

DIVIDERS = {
    **{f"tap{n}": Divider(f"VC{n}", 100e3, 10e3, None, 10e-9) for n in range(1, 5)},
    "vin": Divider("VIN", 4.7e3, None, 68e3, 2.2e-9),
    "vm": Divider("VM", 47e3, 82e3, 330e3, 2.2e-9),
}
# A Pico's ADC_VREF is its 3.3 V through 200 Ω, of which the ADC and these inputs take about 0.25 mA.
REFERENCES_V = {"rp2040": 3.25, "esp32": 3.3}
_STEP = 0.8


def wiring(board: Board) -> Sketch:
    is_pico = board.chip == "rp2040"
    sketch = Sketch(f"{board.name}: {'module' if is_pico else 'modules'} and gates")
    channels = {name: board.channels[name] for name in board.i2c_channels}
    nets = {channel["input"]: adc_net(name) for name, channel in channels.items()}
    if "ntc" in channels:
        nets[channels["ntc"]["supply_input"]] = "supply"
    power = ("3V3, pin 36", "GND, pin 23") if is_pico else ("3V3", "GND")
    bus = [pin_label(board, board.pins[pin]) for pin in ("scl", "sda")]

    for module in range(len(nets) // 4):
        top = -module * 5.4j
        sketch.box(WIDTH + 3 + top + 0.6j, 5, 4.4, f"ADS1115 module, address {0x48 + module:#x}")
        ends = zip((*power, *bus, power[1 - module]), ("VDD", "GND", "SCL", "SDA", "ADDR"), strict=True)
        for row, (label, pin) in enumerate(ends):
            at = WIDTH + top - row * _STEP * 1j
            sketch.text(at - 0.2, label, "right")
            sketch.wire(at, at + 3)
            sketch.text(at + 3.2, pin, "left")
        for pin_number in range(4):
            at = WIDTH + 8 + top - pin_number * _STEP * 1j
            sketch.text(at - 0.2, f"A{pin_number}", "right")
            sketch.wire(at, at + 0.8)
            sketch.tag(at + 0.8, nets[4 * module + pin_number], "right")
    if is_pico:
        own = [
            (pin_label(board, c["input"]), adc_net(net))
            for net, c in board.channels.items()
            if net not in channels
        ]
        for row, (label, net) in enumerate([*own, ("ADC_VREF, pin 35", "ref"), ("AGND, pin 33", "ground")]):
            at = WIDTH - 5j - row * _STEP * 1j
            sketch.text(at - 0.2, label, "right")
            sketch.wire(at, at + 3)
            sketch.tag(at + 3, net, "right")
    else:
        at = WIDTH + 12 - 7.8j
        pull_up(sketch, at, channels["ntc"]["pull_up_ohm"], "3V3")
        sketch.tag(at, "supply", "right")

    gate_drivers(sketch, board, -11j)
    sketch.box(-0.6 + 0.6j, WIDTH + 0.6, 17.4, "Pico" if is_pico else "ESP32")
    sketch.notes(
        "Blue names join the same name in the picture of the inputs. Leave ALRT open.",
        "The taps are out of order on purpose, so that the module can subtract each from the next.",
    )
    return sketch


def inputs(board: Board) -> Sketch:
    note = "Run two ground wires: one from the balance plug, and one from the shunt's battery end."
    return input_networks(board, DIVIDERS, "ref" if board.chip == "rp2040" else "3V3", note)
