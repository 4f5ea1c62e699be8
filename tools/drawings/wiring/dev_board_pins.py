"""The pictures that show a dev board's pins. Every number comes from the board file."""

from cellwarden._boards import Board
from cellwarden._boards.board import OUTPUT_PINS
from cellwarden._boards.pin_checks import INPUT_PINS

from .sketch import NET, Sketch

# Header pins, by GPIO.
_PICO = (1, 2, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15, 16, 17, 19, 20, 21, 22, 24, 25, 26, 27, 29)
_PICO_HEADER = dict(enumerate(_PICO)) | {26: 31, 27: 32, 28: 34}
_PI = (
    27,
    28,
    3,
    5,
    7,
    29,
    31,
    26,
    24,
    21,
    19,
    23,
    32,
    33,
    8,
    10,
    36,
    11,
    12,
    35,
    38,
    40,
    15,
    16,
    18,
    22,
    37,
    13,
)

# Two ground wires, since without one the pins can float high and turn the gates on.
_PICO_POWER = (
    ("P3V3", "3V3, pin 36"),
    ("VSYS", "VSYS, pin 39"),
    ("GND", "GND, pin 38"),
    ("GND", "GND, pin 23"),
)
_ESP32_POWER = (("P3V3", "3V3"), ("VSYS", "5V"), ("GND", "GND"), ("GND", "GND"))
_KINDS = {
    "rp2040": ("Pico", _PICO_POWER),
    "rp2350": ("Pico 2", _PICO_POWER),
    "esp32": ("ESP32", _ESP32_POWER),
    "esp32s3": ("ESP32-S3", _ESP32_POWER),
    "raspberry-pi": (
        "Raspberry Pi",
        (("P3V3", "3V3, pin 17"), ("GND", "GND, pin 20"), ("GND", "GND, pin 25")),
    ),
    "ft232h": ("FT232H", (("P3V3", "3V"), ("GND", "GND"), ("GND", "GND"))),
}
_LIT_WHEN = {
    "co": "charging is allowed",
    "do": "discharging is allowed",
    "bal1": "cell 1 is being balanced",
    "bal2": "cell 2 is being balanced",
    "vm_pull_down": "VM is pulled down",
    "vm_pull_up": "VM is pulled up",
}
WIDTH = 4.2
_STEP = 0.7


def _kind(board: Board) -> str:
    return str(board.data.get("host", board.chip))


def pin_label(board: Board, number: int) -> str:
    match _kind(board):
        case "rp2040" | "rp2350":
            return f"GP{number}, pin {_PICO_HEADER[number]}"
        case "raspberry-pi":
            return f"GPIO{number}, pin {_PI[number]}"
        case "ft232h":
            return f"D{number}" if number < 8 else f"C{number - 8}"
    return f"GPIO{number}"


def front_end(board: Board) -> Sketch:
    name, power = _KINDS[_kind(board)]
    rows = [
        (pin_label(board, number), f"mcu_{pin}", "<-" if pin in INPUT_PINS else "->")
        for pin, number in board.pins.items()
        if pin != "led"  # the dev board's own
    ]
    rows += [(label, net, {"P3V3": "->", "VSYS": "<-"}.get(net, "")) for net, label in power]
    sketch = Sketch(board.name)
    height = len(rows) * _STEP + 0.5
    sketch.box(0.6j, WIDTH, height, name)
    sketch.box(WIDTH + 3 + 0.6j, WIDTH + 0.6, height, "Front end")
    for row, (label, net, arrow) in enumerate(rows):
        at = WIDTH - row * _STEP * 1j
        sketch.text(at - 0.2, label, "right")
        sketch.wire(at, at + 3, arrow=arrow or None)
        sketch.text(at + 3.2, net, "left", NET)
    fitted = {
        "latch": "short_rearm" in board.pins,
        "heartbeat": "heartbeat" in board.pins,
        "trimmer": "short_level" not in board.pins,
    }
    options = ", ".join(option for option, wanted in fitted.items() if wanted)
    notes = [
        f"Front end options to fit: {options}."
        if options
        else "Leave out the latch, heartbeat and trimmer options."
    ]
    notes.append("Fit both ground wires.")
    if board.processor.port == "esp32":
        notes.append("Take the VSYS wire off while USB is plugged in.")
    if board.chip == "esp32":
        notes.append("Add 100 kΩ to ground at GPIO34, 36 and 39.")
    sketch.notes(*notes)
    return sketch


def leds(board: Board) -> Sketch:
    """An LED on each output, and a pot on each of the chip's own ADC inputs."""
    sketch = Sketch(board.name)
    outputs = [pin for pin in OUTPUT_PINS if pin in board.pins]
    left = 7 if board.channels else 0
    width = 2 * WIDTH if board.channels else WIDTH
    sketch.box(left + 0.8j, width, len(outputs) * 1.7, _KINDS[_kind(board)][0])
    for row, pin in enumerate(outputs):
        at = left + width - row * 1.7j
        sketch.text(at - 0.2, pin_label(board, board.pins[pin]), "right")
        sketch.part("Resistor", at, at + 2.5, "1 kΩ")
        sketch.part("LED", at + 2.5, at + 4.5)
        sketch.wire(at + 4.5, at + 4.5 - 0.3j)
        sketch.ground(at + 4.5 - 0.3j)
        sketch.text(at + 5.1 + 0.25j, pin, "left", NET)
        sketch.text(at + 5.1 - 0.25j, f"lit: {_LIT_WHEN[pin]}", "left", size=10)
    for row, (name, channel) in enumerate(board.channels.items()):
        at = left - 0.6j - row * 3.6j
        sketch.text(at + 0.2, pin_label(board, channel["input"]), "left")
        pot = sketch.part("Potentiometer", at - 3 + 0.9j, at - 3 - 0.9j)
        sketch.wire(complex(*pot.absanchors["tap"]), at)
        sketch.tag(at - 3 + 0.9j, "3V3, pin 36", "up")
        sketch.ground(at - 3 - 0.9j)
        sketch.text(at - 3.6 + 0.25j, name, "right", NET)
        sketch.text(at - 3.6 - 0.25j, "10 kΩ linear", "right", size=10)
    if board.channels:
        sketch.notes("Take the potentiometers' ground from AGND, pin 33. Never connect a cell.")
    return sketch
