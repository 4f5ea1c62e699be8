"""Readings from a slow converter on I²C, joined in each pass by those of a fast ADC."""

from array import array

from ..base import states
from ..base.compat import TYPE_CHECKING, Json, inline, ptr32
from ..logic.kernel import ZERO
from .measure import Measurer

if TYPE_CHECKING:
    from typing import Any

    from ..base.interfaces import Adc
    from ..logic.chip import Chip


class MixedMeasurer(Measurer):
    adc: "Any"  # the converter, whose `codes` have a place for every channel

    def __init__(self, port: "Any", board: Json, chip: "Chip", drivers: "Any", *tables: "Any") -> None:
        """`drivers` are those of the fast ADC, the converter and its bus. `tables` are as for `Measurer`."""
        fast, converter, bus = drivers
        super().__init__(port, converter(port, board, bus(board), chip), *tables)
        names = sorted(board["channels"])
        channels = {name: board["channels"][name] for name in names if name not in board["i2c"]["channels"]}
        self.fast: Adc = fast(port, board | {"channels": channels})
        self._places: ptr32 = array("i", [names.index(name) for name in sorted(channels)])
        self._fast_channels: int = len(channels)
        self._low_permits: int = int(board["low_permits"])
        for i in range(1, self._cascade_end if self._low_permits else 0, 2):
            port.pull_up(self._cascade[i])
        self.adc.start()

    @inline
    def begin(self) -> int:
        return self.fast.begin()

    @inline
    def read_into(self, m: ptr32) -> int:
        failure = self.adc.advance()
        if not self.fast.fetch():
            failure = states.ADC
        if failure:
            return failure
        i = self._fast_channels
        while i:
            i -= 1
            self.adc.codes[self._places[i]] = self.fast.codes[i]
        self._read_cascade(m)
        self._scale(m)
        if self._points_end:
            return self._read_thermistor(m)
        return states.PROTECTING

    @inline
    def _read_cascade(self, m: ptr32) -> None:
        i = self._cascade_end
        while i:
            i -= 2
            m[self._cascade[i]] = ZERO + (self.port.get_pin(self._cascade[i + 1]) ^ self._low_permits)
