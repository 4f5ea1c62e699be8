"""Where each part sits on the schematic. Values, net names and pin numbers come from circuit.py."""

from circuitry import block_layouts as draw
from circuitry.checked_sheet import Sheet, check
from circuitry.parts import OPEN

from .circuit import CIRCUIT, ON_BOARD, TAPS


def _sheet(title: str) -> Sheet:
    return Sheet(CIRCUIT, title, numbered=True)


def _tag_all(s: Sheet, ref: str, pins: dict[str, complex], names: list[str], side: str) -> None:
    for name in names:
        if name and s.parts[ref].nets[name] != OPEN:
            s.tag(s.wire(pins[name], pins[name] + (0.6 if side == "right" else -0.6)), side)


def supply() -> Sheet:
    s = _sheet("1  Supply")
    feed = s.two("D101", s.two("F101", s.tag(0)))
    s.shunt("C101", feed + 0.5)
    s.shunt("C102", feed + 3)
    s.tag(feed + 1.8, "up")
    pins = s.chip("U101", s.wire(feed, feed + 7), ["VIN", "EN", "", "GND"], ["BST", "", "SW", "FB"])
    _tag_all(s, "U101", pins, ["EN"], "left")
    s.ground(pins["GND"])
    switch = s.wire(pins["SW"], s.two("C103", s.wire(pins["BST"], pins["BST"] + 0.8), -2j), pins["SW"] + 2.5)
    raw = s.two("L101", switch)
    s.wire(pins["FB"], raw - 1j, raw)
    s.shunt("C105", raw + 1)
    s.tag(s.two("D102", s.wire(raw, raw + 2)), "right")

    pins = s.chip("U102", s.wire(s.tag(2.5 - 7j), 4 - 7j), ["IN", "EN", "GND"], ["OUT", "", "FB"], 2.5)
    s.wire(s.two("R101", s.tag(-0.5 - 8.8j)), 3 - 8.8j, 3 - 8j, pins["EN"])
    draw.gate_rail(s, pins)
    s.text(-2 - 12.5j, "U102's pin 9 is its pad, and its 3, 6 and 7 are open.", "left")
    s.text(
        -2 - 13j, "P12V is +12 V, and P3V3 the Pico's 3.3 V. U101's VIN pin is not the VIN terminal.", "left"
    )
    return s


def cells() -> Sheet:
    s = _sheet("2  Cells")
    plug = [f"VC{n}" for n in range(6, -1, -1)]
    pins = s.chip("J201", 0, [], plug, 1.6)
    _tag_all(s, "J201", pins, plug, "right")
    s.shunt("F201", s.tag(2 - 9j, "up"))
    for n in reversed(TAPS):
        node = s.two(f"R20{n}", s.tag(6.5 - 2.6j * (6 - n)))
        below = s.two(f"C20{n}", node + 0.4, -2.6j)
        if n > 2:
            s.two(f"JP20{n}", node + 3, -2.6j)
        s.tag(s.wire(node, node + 5.5), "right")
    s.ground(below)

    left = [f"VC{n}" for n in range(7, -1, -1)] + ["SRP", "SRN", "VSS"]
    right = ["BAT", "REGSRC", "REGOUT", "", "SDA", "SCL", "ALERT", "TS", "", "DSG", "CHG"]
    pins = s.chip("U201", 19, left, right, 4)
    _tag_all(s, "U201", pins, left, "left")
    _tag_all(s, "U201", pins, right, "right")
    bat = s.two("R207", s.tag(29))
    s.shunt("C207", bat)
    s.tag(s.wire(bat, bat + 1.5), "right")
    s.shunt("C208", s.tag(31.5 - 4.5j, "up"))
    for ref, at in (("R208", 29 - 9j), ("R209", 29 - 11j)):
        s.tag(s.two(ref, s.tag(at)), "right")
    ts = s.two("R210", s.tag(20 - 13j))
    s.shunt("R211", ts)
    s.tag(s.wire(ts, ts + 1.5), "right")
    s.text(-2 - 17j, "VC0 is marked B- on the board. tap3 goes to two of U201's pins on purpose.", "left")
    s.text(-2 - 17.5j, "Close the link of each cell that the pack lacks. U201's pin 21 is its pad.", "left")
    return s


def _amplifier(s: Sheet, ref: str, top: str, bottom: str, at: complex) -> None:
    pins = s.symbol(ref, "+", at)
    back = s.wire(pins["-"], pins["-"] - 0.4, pins["-"] - 0.4 + 1.6j)
    out = s.wire(pins["OUT"], pins["OUT"] + 0.5)
    s.two(top, s.wire(out, complex(out.real, back.imag)), back.real - out.real)
    s.ground(s.two(bottom, back, -2.2))
    s.tag(s.wire(out, out + 0.8), "right")


def sensing() -> Sheet:
    s = _sheet("3  VIN, VM, thermistor and comparators")
    node = s.two("R301", s.tag(-2j))
    s.two("R302", s.tag(node + 0.5 + 2.2j, "up"), -2.2j)
    s.shunt("C301", node + 0.5)
    _amplifier(s, "U301A", "R303", "R304", s.wire(node, node + 7))

    start = s.wire(s.tag(-0.6 - 9j), -9j)
    node = s.two("R305", start)
    s.wire(s.two("C302", s.wire(start, start + 1.9j)), node)
    s.shunt("R306", node + 0.6)
    s.shunt("C303", node + 3)
    s.two("R307", s.tag(node + 1.2 + 2.2j, "up"), -2.2j)
    _amplifier(s, "U301B", "R308", "R309", s.wire(node, node + 7))

    ntc = s.wire(s.tag(-16j), 1.5 - 16j)
    s.two("R310", s.tag(ntc + 2.2j, "up"), -2.2j, "left")
    node = s.two("R311", ntc, 3)
    s.shunt("C304", node)
    s.tag(s.wire(node, node + 1.5), "right")

    node = s.two("R312", s.tag(20.5))
    s.shunt("C307", node)
    s.tag(s.wire(node, node + 1.5), "right")
    for ref, at in (("U302A", 20.5 - 6j), ("U302B", 20.5 - 10j)):
        pins = s.symbol(ref, "+", at)
        _tag_all(s, ref, pins, ["+", "-"], "left")
        _tag_all(s, ref, pins, ["OUT"], "right")
    for ref, package, at in (("C305", "U301", 14 - 15j), ("C306", "U302", 19 - 15j)):
        s.shunt(ref, s.tag(at, "up"))
        s.text(at - 3.2j, f"at {package}")
    s.text(-2 - 19.6j, "U301 and U302 have P3V3 on pin 8 and GND on pin 4.", "left")
    return s


def sleep() -> Sheet:
    s = _sheet("4  Sleep timer and charger wake")
    pins = s.symbol("Q401", "D", s.wire(3, 3 - 0.8j))
    s.tag(s.wire(pins["G"], pins["G"] - 0.6))
    s.two("R404", s.tag(pins["S"] - 2.2j), 2.2j)
    s.shunt("C401", 6.5)
    s.shunt("R401", 9)
    asleep = s.two("R402", s.wire(3, 10), 3)
    s.shunt("C402", asleep)
    drain = draw.low_side(s, "Q402", s.wire(asleep, asleep + 8))
    s.tag(s.wire(drain, drain + 0.8j), "up")
    pins = s.symbol("Q403", "C", s.wire(asleep + 5, asleep + 5 - 2.5j))
    s.ground(s.wire(pins["B"], pins["B"] - 0.8))
    s.tag(s.two("R403", s.two("D401", s.wire(pins["E"], pins["E"] - 2j))), "right")
    s.text(-2 - 7j, "U101 pulls its EN up, so the supply is on unless Q402 holds it off.", "left")
    return s


def connectors() -> Sheet:
    s = _sheet("5  The Pico's sockets, and the terminals")
    for ref, at, first in (("J501", 4, 1), ("J502", 12, 21)):
        names = list(s.parts[ref].nets)
        pins = s.chip(ref, at, names, [], 3.2, labels=[f"Pico pin {first + n}" for n in range(20)])
        _tag_all(s, ref, pins, names, "left")
    names = list(s.parts["J503"].nets)
    _tag_all(s, "J503", s.chip("J503", 19, names, [], 2), names, "left")
    s.text(-2 - 20.6j, "mcu_doin goes to two pins on purpose: the DOIN terminal also serves as CDCT.", "left")
    return s


def gates() -> Sheet:
    s = _sheet("6  Gate drive")
    pins = s.chip("U602", s.wire(s.tag(1), 2), ["IN+", "IN-", "GND"], ["VDD", "OUT"], 2.5)
    s.ground(s.wire(pins["IN-"], pins["IN-"] - 0.5, pins["GND"] - 0.5))
    s.wire(pins["GND"], pins["GND"] - 0.5)
    s.tag(s.wire(pins["VDD"], pins["VDD"] + 0.5, pins["VDD"] + 0.5 + 0.8j), "up")
    s.tag(s.two("R605", s.wire(pins["OUT"], pins["OUT"] + 0.5), 3), "right")
    for led, series, at in (("D604", "R601", 13.5), ("D605", "R602", 13.5 - 3j)):
        s.ground(s.two(series, s.two(led, s.tag(at), 3)))
    draw.charge_gate(s, draw.pulled_down(s, "R701A", -0.6 - 11j, 2.6))
    s.text(-2 - 16.2j, "COS goes to the charge FET's source. C104 on sheet 1 decouples U602.", "left")
    return s


def switches() -> Sheet:
    s = _sheet("7  VM pulls, balance outputs and cascade inputs")
    places = {"R701C": 2 - 4j, "R701D": 14 - 4j, "R701B": 2 - 11.5j}
    gates = [draw.pulled_down(s, ref, at, 2.6) for ref, at in places.items()]
    draw.switches(s, gates[0], gates[1], gates[2], s.tag(2 - 17j))
    for n, (top, bottom) in enumerate(zip("AD", "BC", strict=True), 1):
        node = s.two(f"R721{top}", s.tag(10.5 - (5 + 5.5 * n) * 1j))
        s.shunt(f"R721{bottom}", node)
        drain = draw.low_side(s, f"Q72{n}", s.wire(node, node + 2))
        pin = s.wire(drain, drain + 0.5j, drain + 3.5 + 0.5j)
        s.shunt(f"JP72{n}", pin)
        s.tag(s.wire(pin, pin + 1), "right")
    return s


def draw_all() -> dict[str, str]:
    layouts = (supply, cells, sensing, sleep, connectors, gates, switches)
    sheets = {f"{n}-{layout.__name__}.svg": layout() for n, layout in enumerate(layouts, 1)}
    check(list(sheets.values()), ON_BOARD)
    return {name: sheet.svg() for name, sheet in sheets.items()}
