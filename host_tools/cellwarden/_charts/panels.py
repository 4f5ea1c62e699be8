"""The panels of a timing chart: a quantity's curves, with the part's thresholds beside them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .._base.units import format_quantity
from .._parts import Config
from . import marks
from .cell_groups import CellGroup
from .marks import INK, MUTED, TRIP, Threshold
from .recording import Column

HEIGHTS_IN = {"cells": 2.1, "current": 1.5, "vin": 1.15, "vm": 1.15, "temp": 1.0}
_TITLES = {
    "cells": "Cells (V)",
    "current": "Current (A)",
    "vin": "VIN (V)",
    "vm": "VM (V)",
    "temp": "Temp. (°C)",
}
_LABEL_IN = 0.16


def draw_cells(axis: Axes, config: Config, times_us: Column, groups: Sequence[CellGroup]) -> list[Line2D]:
    """Returns the keys for a legend."""
    for group in groups:
        for curve in group.curves:
            width = 1.4 if len(group.curves) == 1 else 0.8
            _draw_curve(axis, times_us, curve / 1e6, group.colour, width, 3 + group.stands_out / 2)
    _finish(axis, "cells", marks.near_cells(marks.thresholds(config, "cells"), *axis.dataLim.intervaly))
    return [Line2D([], [], color=group.colour, linewidth=2, label=group.label) for group in groups]


def draw_pin(axis: Axes, config: Config, name: str, times_us: Column, values: Column) -> None:
    """The panel "vin", "vm" or "temp"."""
    _draw_curve(axis, times_us, values / (1e3 if name == "temp" else 1e6))
    levels = marks.thresholds(config, name)
    # VM swings to the whole pack's voltage, which would flatten thresholds of 200 mV.
    nearest_v = min((abs(level.value) for level in levels), default=0)
    low, high = _extent(axis, levels)
    is_wide = (
        name != "temp" and nearest_v and high - low >= 2 * max(nearest_v, levels[-1].value - levels[0].value)
    )
    _finish(axis, name, levels, nearest_v if is_wide else 0, 0.4)


def draw_current(axis: Axes, config: Config, times_us: Column, amps: ArrayLike) -> None:
    """The scale reaches the first limit beyond the curve. Those further off are only named."""
    _draw_curve(axis, times_us, amps)
    axis.update_datalim([(times_us[0], 0), (times_us[0], 0.01)])  # so that no current at all has a scale
    axis.axhline(0, color="#d5dbe1", linewidth=0.7, zorder=1)
    levels = [
        level._replace(value=level_a, text=f"{format_quantity(level_a, 'A')} ({level.text})")
        for level in marks.thresholds(config, config.sense_pin)
        if level.trips and (level_a := level.value / config.r_sense_ohm)
    ]
    low_a, high_a = axis.dataLim.intervaly
    below = [level for level in levels if level.value < low_a]
    above = [level for level in levels if level.value > high_a]
    far = below[: -1 if low_a < 0 else None] + above[1:]
    # A short circuit would flatten the working current.
    first_a = min((level.value for level in levels if level.value > 0), default=0)
    _finish(axis, "current", levels, first_a if max(high_a, -low_a) > 5 * first_a else 0, 1, far)


def subscripted(symbol: str) -> str:
    letter, rest = symbol.upper().split("_", 1)
    rest = rest.replace("_", r"\_")
    return rf"$\mathrm{{{letter}_{{{rest}}}}}$"


def _draw_curve(
    axis: Axes, times_us: Column, values: ArrayLike, colour: str = INK, width: float = 1.4, zorder: float = 3
) -> None:
    axis.plot(times_us, values, drawstyle="steps-post", color=colour, linewidth=width, zorder=zorder)


def _extent(axis: Axes, levels: Sequence[Threshold]) -> tuple[float, float]:
    values = [*axis.dataLim.intervaly, *(level.value for level in levels)]
    return min(values), max(values)


def _finish(
    axis: Axes,
    name: str,
    levels: Sequence[Threshold],
    log_beyond: float = 0,
    linear_decades: float = 1,
    far: Sequence[Threshold] = (),
) -> None:
    """Draw the levels but those that are `far`, set the scale, and label them all."""
    drawn = [level for level in levels if level not in far]
    for level in drawn:
        dashes = (6, 3) if level.trips else (1.5, 2.5)
        axis.axhline(level.value, color=_colour(level), linewidth=0.7, dashes=dashes, zorder=4)
    axis.yaxis.set_major_locator(MaxNLocator(6 if name == "cells" else 5, steps=[1, 2, 5, 10]))
    axis.ticklabel_format(axis="y", useOffset=False)
    if log_beyond:
        axis.set_yscale("symlog", linthresh=log_beyond, linscale=linear_decades)
        axis.minorticks_off()
    axis.autoscale_view()
    axis.set_ylabel(_TITLES[name])
    gap = _LABEL_IN / HEIGHTS_IN[name]
    # Room above and below for the labels of the far levels. The rest are placed against these limits.
    below, above = (gap * sum(level.value * sign > 0 for level in far) for sign in (-1, 1))
    scale = axis.yaxis.get_transform()
    low, high = scale.transform(np.array(axis.get_ylim()))
    whole = (high - low) / max(0.4, 1 - below - above)
    axis.set_ylim(*scale.inverted().transform(np.array([low - below * whole, high + above * whole])))
    if log_beyond:
        _draw_log_ticks(axis, gap)
        axis.text(
            -0.074,
            0.5,
            "log scale",
            transform=axis.transAxes,
            va="center",
            rotation=90,
            color=MUTED,
            size=7.5,
        )

    heights = _heights(axis, [level.value for level in levels])
    wanted = [
        own if level in drawn else float(level.value > 0) for level, own in zip(levels, heights, strict=True)
    ]
    placed = marks.spread_out(wanted, gap, gap / 4, 1 - gap / 4)
    for level, own, moved in zip(levels, heights, placed, strict=True):
        colour, place = _colour(level), axis.transAxes
        if level in drawn:
            axis.plot([1, 1.014], [own, moved], transform=place, color=colour, lw=0.6, clip_on=False)
        else:
            arrow = "↑" if level.value > 0 else "↓"
            axis.text(1.003, moved, arrow, transform=place, va="center", color=colour, size=8.5)
        text = f"{subscripted(level.symbol)}  {level.text.replace('-', '−')}"
        axis.text(1.018, moved, text, transform=place, va="center", color=colour, size=8.5)


def _draw_log_ticks(axis: Axes, gap: float) -> None:
    """Zero, then the powers of ten from the largest, then threes, as far as there is room."""
    wanted = [
        0.0,
        *(sign * step * 10.0**power for step in (1, 3) for power in range(6, -2, -1) for sign in (1, -1)),
    ]
    ticks: dict[float, float] = {}
    for tick, height in zip(wanted, _heights(axis, wanted), strict=True):
        if 0 <= height <= 1 and all(abs(height - other) > gap for other in ticks.values()):
            ticks[tick] = height
    axis.set_yticks(list(ticks), [f"{tick:g}".replace("-", "−") for tick in ticks])


def _heights(axis: Axes, values: Sequence[float]) -> list[float]:
    """From 0 at the foot of the panel to 1 at its top."""
    low, high, *scaled = axis.yaxis.get_transform().transform(np.array([*axis.get_ylim(), *values]))
    return [(each - low) / (high - low) for each in scaled]


def _colour(level: Threshold) -> str:
    return TRIP if level.trips else MUTED
