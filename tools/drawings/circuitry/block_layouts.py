"""How the shared blocks are drawn. Each starts from points that its sheet has wired or named."""

from .checked_sheet import Sheet


def pulled_down(s: Sheet, ref: str, at: complex, length: float = 3) -> complex:
    """A dev board's output with its pull-down."""
    s.shunt(ref, s.tag(at) + 0.6)
    return s.wire(at, at + length)


def low_side(s: Sheet, fet: str, gate: complex) -> complex:
    """A FET whose source is grounded. Returns its drain."""
    pins = s.symbol(fet, "G", gate)
    s.ground(pins["S"])
    return pins["D"]


def _high_side(s: Sheet, drain: complex, base_resistor: str, bleeder: str, pnp: str) -> complex:
    """A PNP switch above a low-side FET. Returns its collector."""
    base = drain + 2j
    s.two(base_resistor, base, -2j, "left")
    s.two(bleeder, base + 2j, -2j, "left")
    pins = s.symbol(pnp, "B", s.wire(base, base + 2))
    s.tag(s.wire(pins["E"], complex(pins["E"].real, base.imag + 2), base + 2j, base + 2.4j), "up")
    return pins["C"]


def gate_rail(s: Sheet, pins: dict[str, complex]) -> None:
    """What follows the regulator, whose pins are given."""
    s.ground(pins["GND"])
    s.shunt("R103", s.wire(pins["FB"], s.two("R102", pins["OUT"] + 0.8, -2j)))
    s.shunt("C104", pins["OUT"] + 3.2)
    s.tag(s.wire(pins["OUT"], pins["OUT"] + 4), "right")


def charge_gate(s: Sheet, on: complex) -> None:
    high = _high_side(s, low_side(s, "Q601", on), "R613", "R614", "Q602")
    drive = s.two("R615", s.two("D601", s.wire(high, high - 1.2j, high + 1 - 1.2j)))
    gate = s.two("D602", drive, 3.25)
    pnp = s.symbol("Q603", "B", s.wire(drive, drive - 1.5j, drive + 2.5 - 1.5j))
    s.wire(pnp["E"], complex(pnp["E"].real, gate.imag), gate + 4.5)
    source = s.two("R616", drive - 1.5j, -2j, "left")
    s.wire(pnp["C"], complex(pnp["C"].real, source.imag))
    s.two("D603", source + 6.6, 3.5j)
    s.tag(gate + 4.5, "right")
    s.tag(s.wire(source, source + 7.75), "right")
    s.tag(s.two("JP602", s.wire(source + 6.6, source + 6.6 - 2.6j), 3), "right")


def switches(s: Sheet, pull_down: complex, pull_up: complex, bal1: complex, bal2: complex) -> None:
    s.two("R702", s.tag(low_side(s, "Q701", pull_down) + 4j, "up"), -4j, "left")
    high = _high_side(s, low_side(s, "Q702", pull_up), "R705", "R706", "Q703")
    s.tag(s.two("R707", high, -2.5j), "right")
    s.two("R713", s.tag(low_side(s, "Q711", bal1) + 2j, "up"), -2j, "left")
    s.tag(s.two("R715", bal2), "right")
