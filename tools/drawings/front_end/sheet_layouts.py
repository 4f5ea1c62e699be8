"""Where each part sits on the schematic. Values and net names come from circuit.py."""

from circuitry import block_layouts as draw
from circuitry import devices as dev
from circuitry.checked_sheet import Sheet, check

from .circuit import CIRCUIT, DECOUPLING, TAPS


def _follower(s: Sheet, ref: str, at: complex) -> complex:
    pins = s.symbol(ref, "+", at)
    corner, out = pins["-"] - 0.4 + 1j, pins["OUT"] + 0.4
    s.wire(pins["-"], pins["-"] - 0.4, corner, complex(out.real, corner.imag), out, pins["OUT"])
    return out


def _inverter(s: Sheet, ref: str, at: complex) -> complex:
    pins = s.symbol(ref, "A", at + 0.25j)
    s.wire(pins["A"], pins["B"])
    return pins["Y"]


def _feed_back(s: Sheet, out: complex, pin: complex, reach: float, height: float) -> None:
    right, left = out + reach, pin - reach
    s.wire(out, right, complex(right.real, height), complex(left.real, height), left, pin)


def supply() -> Sheet:
    s = Sheet(CIRCUIT, "1  Supply")
    feed = s.two("D101", s.two("F101", s.tag(0)))
    s.shunt("C101", feed + 0.5)
    s.tag(feed + 2, "up")
    pins = s.chip("U101", s.wire(feed, feed + 3.5), ["VIN", "GND"], ["VOUT"])
    s.ground(pins["GND"])
    raw = s.wire(pins["VOUT"], pins["VOUT"] + 1)
    s.tag(s.two("D102", s.wire(raw, raw + 2j), 3), "right")
    rail = s.two("L101", raw, 3)
    s.shunt("C102", rail + 0.5)
    s.shunt("R101", rail + 3)
    s.tag(s.wire(rail, rail + 4.5), "right")

    pins = s.chip("U102", s.wire(s.tag(-6j), 3 - 6j), ["IN", "EN", "GND"], ["OUT", "", "FB"], 2.5)
    s.shunt("C103", 0.5 - 6j)
    s.wire(pins["EN"], pins["EN"] - 0.4, pins["IN"] - 0.4)
    draw.gate_rail(s, pins)

    pins = s.chip(
        "U103", s.wire(s.tag(14 - 6j), 16.5 - 6j), ["IN", "", "GND"], ["OUT", "CFLY+", "CFLY-"], 2.8
    )
    s.shunt("C105", 14.4 - 6j)
    s.ground(pins["GND"])
    bottom = s.two("C106", s.wire(pins["CFLY+"], pins["CFLY+"] + 1), -1.6j)
    s.wire(bottom, bottom - 0.8, pins["CFLY-"] + 0.2, pins["CFLY-"])
    s.shunt("C107", pins["OUT"] + 3.2)
    s.tag(s.wire(pins["OUT"], pins["OUT"] + 4), "right")

    s.text(
        -2 - 11.8j, "One capacitor at each supply pin. P3V3 comes from the dev board; VSYS feeds it.", "left"
    )
    for n, (ref, (package, *_)) in enumerate(DECOUPLING.items()):
        at = -0.5 + 3.3 * (n % 8) - (13.5 + 4.8 * (n // 8)) * 1j
        s.shunt(ref, s.tag(at, "up"))
        s.text(at - 3.2j, f"at {package}")
    s.text(-2 - 22.7j, "P5V is +5 V, N5V is −5 V, and so on. U101's VIN pin is not the VIN terminal.", "left")
    return s


def taps() -> Sheet:
    s = Sheet(CIRCUIT, "2  Taps and ADC")
    for n in TAPS:
        node = s.two(f"R20{n}", s.tag(-3.6j * (6 - n)))
        s.shunt(f"R21{n}", node + 0.4)
        s.shunt(f"C20{n}", node + 2.8)
        s.tag(s.wire(node, node + 4.5), "right")
    inputs = dev.ADC.pins[:9]
    tied = ["AVDD", "DVDD", "RST/PD", "", "SCLK", "SDI", "SDO", "", "DAISY", "REFSEL"]
    pins = s.chip(
        "U201", 13, [*inputs, "", "REFIO", "", "", "", "GND"], [*tied, "", "", "CS", "", "REFCAP"], 4.5
    )
    for name in inputs:
        s.tag(pins[name])
    for name in filter(None, tied):
        s.tag(pins[name], "right")
    s.ground(pins["GND"])
    s.shunt("C211", pins["REFIO"] - 1.8)
    s.tag(s.wire(pins["REFIO"], pins["REFIO"] - 2.4))
    s.two("R221", s.tag(pins["CS"] + 2.5 + 2j, "up"), -2j)
    s.tag(s.wire(pins["CS"], pins["CS"] + 3.5), "right")
    s.shunt("C212", pins["REFCAP"] + 0.8)
    s.shunt("C213", s.wire(pins["REFCAP"], pins["REFCAP"] + 3))
    s.text(-2 - 21.5j, "U201's GND stands for every AGND, DGND, REFGND, AIN_nGND and AUX_GND pin.", "left")
    return s


def sensing() -> Sheet:
    s = Sheet(CIRCUIT, "3  VIN, VM and thermistor")
    vin = s.wire(s.tag(-1), -0.4)
    s.shunt("D302", vin)
    s.tag(s.two("R307", vin, 2j, "left"), "right")
    node = s.two("R301", s.wire(vin, 1))
    s.shunt("C301", node + 0.5)
    s.tag(s.wire(node, node + 2), "right")

    start = s.wire(s.tag(9 - 0.5j), 9.6 - 0.5j)
    node = s.two("R302", start)
    s.wire(s.two("C302", s.wire(start, start + 1.9j)), node)
    s.shunt("R303", node + 0.6)
    s.shunt("C303", node + 3)
    out = _follower(s, "U301A", s.wire(node, node + 5.5))
    s.tag(s.wire(out, out + 0.8), "right")

    ntc = s.two("R304", _follower(s, "U301B", s.wire(s.tag(-7.5j), 0.8 - 7.5j)))
    s.tag(s.wire(ntc, ntc + 1.5j), "up")
    node = s.two("R305", ntc)
    s.shunt("C304", node + 0.3)
    aux = s.two("R306", _follower(s, "U301C", s.wire(node, node + 2.8)))
    s.shunt("C305", aux + 0.3)
    s.shunt("D301", aux + 2.6)
    s.tag(s.wire(aux, aux + 4), "right")
    s.text(-2 - 11j, "U301 runs from P5V and N5V.", "left")
    return s


def comparator() -> Sheet:
    s = Sheet(CIRCUIT, "4  Short-circuit threshold and comparators")
    level_in = s.two("JP401", draw.pulled_down(s, "R401", 1.5, 1.8))
    pins = s.symbol("RV401", "W", s.wire(level_in, level_in - 5.2j, level_in - 0.8 - 5.2j))
    s.tag(pins["CW"], "up")
    s.ground(pins["CCW"])
    node = s.two("R402", level_in)
    s.shunt("C401", node)
    node = s.two("R403", node, 3)
    s.shunt("C402", node)
    level = _follower(s, "U301D", s.wire(node, node + 2.4))
    s.tag(s.wire(level, level + 0.7), "up")
    node = s.two("R404", level + 0.7, 3)
    s.shunt("R405", node)
    s.tag(s.wire(node, node + 1), "right")

    outputs = []
    for at, series, up, down, unit in (
        (-11j, "R406", "D401", "D402", "U401A"),
        (-17.2j, "R407", "D403", "D404", "U401B"),
    ):
        node = s.two(series, s.tag(at))
        s.tag(s.two(up, node + 0.5, 2j), "up")
        s.shunt(down, node + 0.5)
        pins = s.symbol(unit, "+", s.wire(node, node + 5.5))
        s.tag(s.wire(pins["-"], pins["-"] - 0.4))
        outputs.append(pins["OUT"])
    pins = s.chip("U402", s.wire(outputs[0], outputs[0] + 4), ["I0", "I1", "S"], ["Y"], 2)
    s.wire(outputs[1], outputs[1] + 1.5, pins["I1"] - 2.5, pins["I1"])
    select = s.wire(pins["S"], pins["S"] - 0.5, pins["S"] - 0.5 - 1.5j)
    s.shunt("R408", select)
    s.tag(s.wire(select, select + 2), "right")
    short = s.two("JP402", s.tag(s.wire(pins["Y"], pins["Y"] + 0.6), "up"), 3)
    s.two("R409", s.tag(short + 2j, "up"), -2j)
    s.tag(s.wire(short, short + 1), "right")
    s.text(-2 - 20.7j, "U401 and U402 run from P3V3.", "left")
    return s


def latch() -> Sheet:
    s = Sheet(CIRCUIT, "5  Options: latch and heartbeat")
    pins = s.symbol("U501A", "A", s.tag(0))
    s.tag(pins["B"])
    armed = _inverter(s, "U501B", s.wire(pins["Y"], pins["Y"] + 0.6))
    timer = s.two("R501", s.wire(armed, armed + 3.5), 3) + 2
    pins = s.chip("U503", s.wire(armed + 0.5, armed + 0.5 - 2.8j, armed + 1.5 - 2.8j), ["Y", "E"], ["Z"], 1.5)
    s.tag(pins["E"])
    s.shunt("C501", s.wire(timer, s.two("R502", pins["Z"], 4.5)))
    pins = s.symbol("U501C", "A", s.wire(timer - 2, timer + 2.4))
    s.tag(pins["B"])
    upper = s.symbol("U502B", "A", s.wire(pins["Y"], pins["Y"] + 1.5))
    lower = s.symbol("U502C", "A", upper["A"] - 4j)
    _feed_back(s, upper["Y"], lower["A"], reach=0.4, height=-1.6)
    _feed_back(s, lower["Y"], upper["B"], reach=0.9, height=-2.2)
    s.tag(s.two("JP501", s.tag(s.wire(upper["Y"] + 0.4, upper["Y"] + 1.2), "up"), 3), "right")
    do_n = _inverter(s, "U501D", s.wire(s.tag(1.5 - 7j), 2 - 7j))
    pins = s.symbol("U502A", "A", s.wire(do_n, do_n + 6))
    s.wire(draw.pulled_down(s, "R503", pins["B"] - 2.5, 2), pins["B"])
    s.wire(pins["Y"], complex(lower["B"].real - 0.9, pins["Y"].imag), lower["B"] - 0.9, lower["B"])
    pins = s.symbol("U502D", "A", 21 - 8j)
    s.ground(s.wire(pins["A"], pins["B"], pins["B"] - 0.3j))

    draw.pulled_down(s, "R511", 1.2 - 14j, 0.6)
    outputs = []
    for at, unit, resistor, capacitor in (
        (8 - 14j, "U504A", "R512", "C511"),
        (8 - 21j, "U504B", "R513", "C512"),
    ):
        pins = s.chip(unit, at, ["A", "B", "RD", "CEXT"], ["REXT", "", "", "Q"], 2.6)
        for name in ("A", "B", "RD"):
            s.tag(pins[name])
        s.ground(pins["CEXT"])
        node = s.wire(pins["REXT"], pins["REXT"] + 1.2)
        s.two(resistor, s.tag(node + 2j, "up"), -2j)
        s.shunt(capacitor, node)
        outputs.append(pins["Q"])
    pins = s.symbol("U505", "A", s.wire(outputs[0], outputs[0] + 6))
    s.wire(outputs[1], outputs[1] + 5, pins["B"] - 1, pins["B"])
    s.tag(pins["Y"], "right")
    s.text(19 - 10j, "U502D is spare.", "left")
    s.text(-2 - 25.5j, "U501 to U505 run from P3V3. U504's A and RD are active low.", "left")
    return s


def gates() -> Sheet:
    s = Sheet(CIRCUIT, "6  Gate drive")
    pins = s.symbol("U601A", "B", draw.pulled_down(s, "R602", -0.5j))
    s.tag(pins["A"])
    s.shunt("R603", pins["Y"] + 0.3)
    driver = s.chip("U602", s.wire(pins["Y"], pins["Y"] + 5.5), ["IN+", "IN-", "GND"], ["VDD", "OUT"], 2.5)
    s.shunt("R604", driver["IN-"] - 2.3)
    s.tag(s.wire(driver["IN-"], driver["IN-"] - 2.3), "up")
    s.ground(driver["GND"])
    s.tag(s.wire(driver["VDD"], driver["VDD"] + 0.8j), "up")
    gate = s.two("R605", driver["OUT"], 3)
    s.shunt("R606", gate)
    s.tag(s.wire(gate, gate + 1.5), "right")
    alive = s.two("JP601", s.tag(21.5 + 0.5j))
    s.shunt("R601", alive + 0.4)
    s.tag(alive + 0.4, "up")
    enable = s.two("R607", s.wire(alive, alive + 1.2), 3)
    s.tag(s.wire(enable, enable + 1), "right")
    npn = s.symbol("Q604", "C", s.two("D604", enable, -4j))
    s.tag(s.wire(npn["E"], npn["E"] - 0.6j), "right")
    base = s.wire(npn["B"], npn["B"] - 5)
    s.tag(s.two("R608", base + 2j, -2j, "left") + 2j, "up")
    s.shunt("R609", base, "left")

    pins = s.symbol("U601B", "B", draw.pulled_down(s, "R611", -11j))
    s.tag(pins["A"])
    s.shunt("R612", pins["Y"] + 0.3)
    draw.charge_gate(s, s.wire(pins["Y"], pins["Y"] + 2.2))
    s.text(-2 - 16.5j, "U601 runs from P3V3. COS goes to the charge FET's source.", "left")
    return s


def switches() -> Sheet:
    s = Sheet(CIRCUIT, "7  VM pulls, balance outputs and cascade inputs")
    pull_downs = {"R701": 2 - 4j, "R704": 15 - 4j, "R711": 2 - 13.5j, "R714": 2 - 19j}
    draw.switches(s, *(draw.pulled_down(s, ref, at, 2.6) for ref, at in pull_downs.items()))

    for n, unit in enumerate("ABC", 1):
        node = s.two(f"R72{n}", s.tag(11.5 - (5.6 + 4.6 * n) * 1j))
        s.shunt(f"R73{n}", node)
        s.shunt(f"D72{n}", node + 2.3)
        s.two(f"JP72{n}", s.tag(node + 5 + 2j, "left"), -2j)
        s.tag(s.symbol(f"U701{unit}", "A", s.wire(node, node + 8))["Y"], "right")
    s.text(-2 - 23j, "U701 runs from P3V3.", "left")
    return s


def _guarded_fet(s: Sheet, fet: str, resistor: str, zener: str, at: complex) -> complex:
    """A FET whose source is on the rail that starts at a point, with its gate's guards. Returns its drain."""
    pins = s.symbol(fet, "S", s.wire(at, at + 7.5, at + 7.5 + 1.7j))
    rise = (pins["G"].imag - at.imag) * 1j
    s.two(resistor, at + rise, -rise)
    s.two(zener, at + 3, rise)
    s.tag(s.wire(pins["G"], at + rise - 0.6))
    return pins["D"]


def pack() -> Sheet:
    s = Sheet(CIRCUIT, "8  Outside the front end: power path and bleed resistors")
    s.text(
        -2 + 1.8j, "R801 is the shunt: take GND and VIN from its two ends. 2 × means two in parallel.", "left"
    )
    s.text(-0.7 - 4j, "cells −", "right")
    ground = s.wire(-0.5 - 4j, 0.5 - 4j)
    s.tag(s.wire(ground, ground - 1j), "right")
    vin = s.two("R801", ground, 3)
    s.tag(s.wire(vin, vin - 1j))
    discharge = _guarded_fet(s, "Q801", "R804", "D801", vin + 1.5)
    charge = _guarded_fet(s, "Q802", "R805", "D802", vin + 15.5)
    s.wire(discharge, discharge + 1.2j, charge + 1.2j, charge)
    s.text(discharge + 0.8 + 0.3j, "discharge FET", "left", size=12)
    s.text(charge + 0.8 + 0.3j, "charge FET", "left", size=12)
    s.wire(vin, vin + 1.5)
    minus = complex(charge.real, vin.imag)
    s.wire(s.two("D803", s.wire(vin + 1.5, vin + 1.5 - 2.5j, vin + 10.5 - 2.5j), 3), minus - 2.5j, minus)
    s.tag(s.wire(minus - 2.5j, minus + 1 - 2.5j), "right")
    s.tag(s.two("JP801", s.wire(minus - 2.5j, minus - 5j), 3), "right")
    s.text(s.wire(minus, minus + 3) + 0.2, "pack −", "left")

    s.text(-2 - 9j, "Balancing, for BM209 only. Wire it at the cells.", "left")
    top = s.symbol("Q803", "S", s.wire(s.tag(8 - 10j, "right"), 8 - 11.2j))
    s.wire(8 - 10j, 4 - 10j)
    s.tag(s.wire(top["G"], s.two("R806", 4 - 10j, (top["G"].imag + 10) * 1j, "left"), top["G"].imag * 1j + 1))
    middle = s.two("R802", top["D"], -2j)
    s.tag(s.wire(middle, middle - 1.4))
    bottom = s.symbol("Q804", "D", s.two("R803", middle, -2j))
    s.shunt("R807", bottom["G"].imag * 1j + 4, "left")
    s.tag(s.wire(bottom["G"], bottom["G"].imag * 1j + 1))
    s.ground(bottom["S"])
    return s


def draw_all() -> dict[str, str]:
    layouts = (supply, taps, sensing, comparator, latch, gates, switches, pack)
    sheets = {f"{n}-{layout.__name__}.svg": layout() for n, layout in enumerate(layouts, 1)}
    check(list(sheets.values()), CIRCUIT.parts)
    return {name: sheet.svg() for name, sheet in sheets.items()}
