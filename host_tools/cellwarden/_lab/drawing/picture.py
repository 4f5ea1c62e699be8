"""The pack as a circuit diagram, and on a layer of its own the path that the current takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from ..._base.units import format_quantity
from ..._charts.marks import CELL_COLOURS
from ..._parts import Config
from ..figures import milliohms, shunt_of
from ..view import FLOWING_A, View, cells_from_the_top
from .status import delay_name, whole_us
from .svg import Point, bar, box, document, dot, group, line, reading, text


@dataclass(frozen=True)
class _Plan:
    """Where the parts stand. The names that end in `half` are half of a part's width."""

    narrow: bool
    width: int
    height: int
    top: int
    bottom: int
    stack_x: int
    cell_half: int
    shunt_x: int
    chip_left: int
    chip_right: int
    vin_x: int
    do_x: int
    co_x: int
    vm_x: int
    fet_half: int
    short_x: int
    load_x: int
    charger_x: int
    port_half: int

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2

    @property
    def chip_top(self) -> int:
        return self.top + 18

    @property
    def chip_bottom(self) -> int:
        return self.bottom - (40 if self.narrow else 56)

    @property
    def diode_y(self) -> int:
        return self.bottom + 30

    @property
    def fets_x(self) -> dict[str, int]:
        return {"DO": self.do_x, "CO": self.co_x}


_WIDE = _Plan(False, 920, 340, 22, 270, 110, 52, 222, 245, 622, 292, 375, 495, 576, 40, 652, 742, 856, 48)
# For a phone: the same text on a smaller sheet, so that it can still be read.
_NARROW = _Plan(True, 560, 290, 12, 226, 70, 44, 132, 142, 400, 182, 244, 306, 362, 27, 410, 456, 524, 31)


def draw_pack(config: Config, view: View, narrow: bool = False) -> list[str]:
    plan = _NARROW if narrow else _WIDE
    shapes = [_rails(plan), *_shunt(plan, config), *group(_cells(plan, config, view))]
    shapes += [*group(_chip(plan, config, view)), *(_fet(plan, g, g in view.outputs) for g in plan.fets_x)]
    return document(plan.width, plan.height, "The pack's circuit", [*shapes, *group(_ports(plan, view))])


def draw_flow(view: View, narrow: bool = False) -> list[str]:
    plan = _NARROW if narrow else _WIDE
    top, bottom, stack_x = plan.top, plan.bottom, plan.stack_x
    paths: list[Sequence[Point]] = []
    ports = [(plan.short_x if view.shorted else plan.load_x, view.load_a, 1)]
    ports.append((plan.charger_x, view.charger_a, -1))
    live = [(x, way) for x, amps, way in ports if amps > FLOWING_A]
    if live and abs(view.current_a) > FLOWING_A:
        way, x = (1 if view.current_a > 0 else -1), live[0][0]
        off = [gate for gate in ("CO", "DO") if gate not in view.outputs]
        detours = [point for gate in off for point in reversed(_diode_loop(plan, gate))]
        paths.append([(stack_x, top + 12), (stack_x, top), (x, top)][::way])
        paths.append([(x, bottom), *detours, (stack_x, bottom), (stack_x, bottom - 12)][::way])
    for x, way in live:
        paths.append([(live[0][0], top), (x, top), (x, plan.middle - 36)][::way])
        paths.append([(x, plan.middle + 36), (x, bottom), (live[0][0], bottom)][::way])
    shapes = [line(style, *path) for style in ("glow", "flow") for path in paths]
    if abs(view.current_a) > FLOWING_A:
        back = -14 if view.current_a > 0 else 14
        for x in (plan.shunt_x - 20, plan.vm_x):
            shapes.append(line("arrow", (x + back, top - 9), (x, top), (x + back, top + 9)))
    return document(plan.width, plan.height, "", shapes)


def _amps(current_a: float) -> str:
    return f"{abs(current_a):.{0 if abs(current_a) >= 99.95 else 1 if abs(current_a) >= 1 else 2}f} A"


def _volts(level_uv: int) -> str:
    words = f"{level_uv / 1e6:.1f} V" if abs(level_uv) >= 999_500 else f"{round(level_uv / 1e3)} mV"
    return words.replace("-", "−")


def _diode_loop(plan: _Plan, gate: str) -> list[Point]:
    left, right = plan.fets_x[gate] - plan.fet_half, plan.fets_x[gate] + plan.fet_half
    return [(left, plan.bottom), (left, plan.diode_y), (right, plan.diode_y), (right, plan.bottom)]


@cache
def _rails(plan: _Plan) -> str:
    top, bottom, x, gap = plan.top, plan.bottom, plan.stack_x, plan.fet_half // 2 + 2
    return (
        line("wire", (plan.do_x - gap, bottom), (x, bottom), (x, top), (plan.charger_x, top))
        + line("wire", (plan.do_x + gap, bottom), (plan.co_x - gap, bottom))
        + line("wire", (plan.co_x + gap, bottom), (plan.charger_x, bottom))
        + text("small end", x - 12, top, "B+", "B+")
        + text("small end", x - 12, bottom + 2, "B−", "B−")
    )


def _shunt(plan: _Plan, config: Config) -> Iterator[str]:
    if "vin" in config.family.signals:
        yield box("part", plan.shunt_x - 24, plan.bottom - 10, 48, 20, 2)
        words = f"shunt {milliohms(config.r_sense_ohm)}"
        yield text("small middle", plan.shunt_x, plan.bottom + 26, words, "shunt")


def _cells(plan: _Plan, config: Config, view: View) -> Iterator[str]:
    count, x = config.part.cells, plan.stack_x
    pitch = (plan.bottom - plan.top - 20) / count
    width, height = 2 * plan.cell_half, min(44, pitch - (6 if plan.narrow else 10))
    left, right = x - plan.cell_half, x + plan.cell_half
    blamed = {fault.cell for fault in view.faults if fault.rule.name not in ("balance", "open_wire")}

    def sense_wire(level: int) -> list[Point]:
        """To the top of the cell that is `level` from the bottom."""
        tap_y = plan.bottom - 10 - pitch * level
        pin_y = plan.chip_bottom - 14 - (plan.chip_bottom - plan.chip_top - 26) * level / count
        return [(x, tap_y), (right + 6, tap_y), (plan.chip_left - 8, pin_y), (plan.chip_left, pin_y)]

    yield line("sense", *sense_wire(0))
    for level, number in enumerate(reversed(cells_from_the_top(config)), 1):
        y = plan.bottom - 10 - pitch * (level - 0.5)
        top, colour = y - height / 2, CELL_COLOURS[number - 1]
        yield box("blank", left, top, width, height, 5)
        # A voltage sags under load, so it cannot stand in for a charge that the run does not know.
        share = min(1, max(0, view.charges[number - 1])) if view.charges else 1
        yield from bar("charge" if view.charges else "tint", left, top, width * share, height, colour)
        yield box("tag", left, top, 7, height, 3, colour)
        yield box("outline fault" if number in blamed else "outline", left, top, width, height, 5)
        volts, seen_v = view.cells_v[number - 1], view.inputs.cells_uv[number - 1] / 1e6
        if view.cut_wire and abs(seen_v - volts) > 0.2:
            yield from reading("tiny bad middle", x + 3, y, f"reads {seen_v:z.1f} V".replace("-", "−"))
        else:
            yield from reading("bold middle", x + 3, y, f"{'!' * (number in blamed)} {volts:.3f} V")
        yield text("small end", left - 7, y, f"{number}" if plan.narrow else f"cell {number}")
        if f"BAL{number}" in view.outputs:
            yield line("bleed", (right, y - 14), (right + 16, y - 14), (right + 16, y + 14), (right, y + 14))
            yield box("part", right + 10, y - 9, 12, 18)
            yield text("small warn halo middle", x, y + 34, "bleeding", f"BAL{number}")
        route = sense_wire(level)
        yield line("sense broken" if view.cut_wire == number else "sense", *route)
        if view.cut_wire == number:
            (x1, y1), (x2, y2) = route[1:3]
            words = "×" if plan.narrow else "× cut"
            yield text("bold bad halo middle", (x1 + x2) / 2, (y1 + y2) / 2, words, "sense wire")


def _chip(plan: _Plan, config: Config, view: View) -> Iterator[str]:
    left, right, top, bottom = plan.chip_left, plan.chip_right, plan.chip_top, plan.chip_bottom
    centre, inputs, (sensed, ohm) = (left + right) / 2, view.inputs, shunt_of(config)
    yield box("chip", left, top, right - left, bottom - top, 10)
    yield text("reading middle" if plan.narrow else "name middle", centre, top + 22, config.part.name)
    levels = {"VIN": (plan.vin_x, inputs.vin_uv)} if sensed == "vin" else {}
    levels["VM"] = (plan.vm_x, inputs.vm_uv)
    for name, (x, level_uv) in levels.items():
        yield line("sense", (x, bottom), (x, plan.bottom)) + dot(x, plan.bottom)
        yield text("pin middle", x, bottom - 56, name, name)
        yield from reading("reading middle", x, bottom - 35, _volts(level_uv))
        # VM measures the current only across two FETs that are on.
        measures = name.lower() == sensed and (name == "VIN" or {"CO", "DO"} <= view.outputs)
        amps = level_uv / 1e6 / ohm
        yield from reading(
            "pin middle", x, bottom - 15, f"{'−' * (amps < -FLOWING_A)}{_amps(amps)}" * measures
        )
    for gate, x in plan.fets_x.items():
        state = "on" if gate in view.outputs else "OFF"
        yield text("pin middle", x, bottom - 56, gate, gate)
        yield text(f"reading middle {state.lower()}", x, bottom - 35, state)

    # A phone has no room for the list of delays beside the picture, so the chip shows the next to end.
    running = [delay for delay in view.delays or () if delay.left_us and plan.narrow]
    if delay := min(running, key=lambda each: each.left_us, default=None):
        yield text("pin middle", centre, top + 47, delay_name(delay))
        yield box("track", left + 20, top + 62, right - left - 40, 10, 3)
        share = 1 - delay.left_us / whole_us(config, delay)
        yield from bar("elapsed", left + 20, top + 62, (right - left - 40) * share, 10)
    else:
        facts = [f"pack {sum(view.cells_v):.2f} V"]
        facts += [format_quantity(inputs.temp_mc / 1000, "°C")] * bool(config.thermistor)
        yield from reading("pin middle", centre, top + 54, "  ·  ".join(facts))


@cache
def _fet(plan: _Plan, gate: str, on: bool) -> str:
    """A switch, with the body diode that passes the other gate's current."""
    x, y, diode_y, gap = plan.fets_x[gate], plan.bottom, plan.diode_y, plan.fet_half // 2 + 2
    way = 9 if gate == "DO" else -9
    name = "FET" if plan.narrow else "discharge FET" if gate == "DO" else "charge FET"
    return (
        line("sense", (x, plan.chip_bottom), (x, y - (4 if on else 14)))
        + line("thin", *_diode_loop(plan, gate))
        + line("diode", (x - way, diode_y - 10), (x + way, diode_y), (x - way, diode_y + 10))
        + line("wire", (x + way, diode_y - 10), (x + way, diode_y + 10))
        + line("blade" if on else "blade off", (x - gap, y), (x + gap, y) if on else (x + 0.7 * gap, y - 24))
        + dot(x - gap, y)
        + dot(x + gap, y)
        + text("small middle", x, diode_y + 23, name, "FET")
    )


def _ports(plan: _Plan, view: View) -> Iterator[str]:
    top, bottom, middle, half = plan.top, plan.bottom, plan.middle, plan.port_half
    for name, x, connected, amps in (
        ("Load", plan.load_x, view.load_connected, 0 if view.shorted else view.load_a),
        ("Charger", plan.charger_x, view.charger_connected, view.charger_a),
    ):
        present = connected or amps > FLOWING_A
        yield line("wire" if present else "wire absent", (x, top), (x, bottom))
        yield box("part" if present else "part absent", x - half, middle - 34, 2 * half, 68, 8)
        yield text("small middle" if plan.narrow else "bold middle", x, middle - 11, name)
        absent = "" if connected is None else "none" if plan.narrow else "unplugged"
        yield from reading(
            "middle" if present else "small middle", x, middle + 13, _amps(amps) if present else absent
        )
    if view.shorted:
        x = plan.short_x
        zigzag = [(x + dx, middle + dy) for dx, dy in ((0, -36), (7, -8), (-7, 8), (0, 36))]
        yield line("blade off", (x, top), *zigzag, (x, bottom))
        yield text("bold bad halo", x + 12, top + 44, "SHORT", "short circuit")
    verb = "Discharging" if view.current_a > 0 else "Charging"
    words = f"{verb} at {_amps(view.current_a)}" if abs(view.current_a) > FLOWING_A else "No current flows"
    yield from reading("bold middle", plan.load_x, bottom + 30, words)
