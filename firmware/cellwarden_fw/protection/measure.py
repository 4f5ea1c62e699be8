"""ADC codes → the kernel's inputs. Every ADC driver delivers 16-bit codes, one a channel."""

from array import array

from ..base import states
from ..base.compat import TYPE_CHECKING, const, inline, ptr32
from ..logic.kernel import TEMP, ZERO

if TYPE_CHECKING:
    from ..base.interfaces import Adc, Port

# A channel's row. Its level is offset + code × (whole + fraction / 4096).
_CODE = const(0)
_OFFSET = const(1)
_WHOLE = const(2)
_FRACTION = const(3)
_STACKED = const(4)
_SIGNAL = const(5)
_NOISE = const(6)
_ROW = const(7)

# A point of the thermistor's curve, which runs from cold to hot.
_POINT_CODE = const(0)
_POINT_MC = const(1)
_POINT_SLOPE = const(2)  # m°C per 256 codes
_POINT = const(3)
_STRIDE = const(8 * _POINT)


class Measurer:
    """The source of readings on a board with an ADC. scales.py makes the rows and the points."""

    def __init__(
        self, port: "Port", adc: "Adc", rows: list[int], ntc: int, points: list[int], cascade: list[int]
    ) -> None:
        """`ntc` is the thermistor's place among the codes. `cascade` has pairs of a signal and its GPIO."""
        self.port = port
        self.adc = adc
        self._rows: ptr32 = array("i", rows)
        self._rows_end: int = len(rows)
        self._ntc: int = ntc
        self._points: ptr32 = array("i", points)
        self._points_end: int = len(points)
        self._cascade: ptr32 = array("i", cascade)
        self._cascade_end: int = len(cascade)

    @inline
    def time_us(self, real_us: int) -> int:
        return real_us

    @inline
    def begin(self) -> int:
        return self.adc.begin()

    @inline
    def read_into(self, m: ptr32) -> int:
        if not self.adc.fetch():
            return states.ADC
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
            m[self._cascade[i]] = ZERO + self.port.get_pin(self._cascade[i + 1])

    @inline
    def _scale(self, m: ptr32) -> None:
        rows = self._rows
        row = 0
        below = ZERO
        while row - self._rows_end:
            code = self.adc.codes[rows[row + _CODE]]
            level = rows[row + _OFFSET] + code * rows[row + _WHOLE] + (code * rows[row + _FRACTION] >> 12)
            if rows[row + _STACKED]:
                tap = level
                level += ZERO - below
                below = tap
            # A reading stands until the input leaves the noise band, so a level cannot make it flicker.
            signal = rows[row + _SIGNAL]
            moved = level - m[signal]
            noise = rows[row + _NOISE]
            if (noise - moved | noise + moved) >> 30:  # either is negative
                m[signal] = level
            row += _ROW

    @inline
    def _read_thermistor(self, m: ptr32) -> int:
        points = self._points
        point = 0
        last = self._points_end - _POINT
        code = self.adc.codes[self._ntc]
        if code > points[_POINT_CODE]:
            return states.THERMISTOR_OPEN
        if code <= points[last + _POINT_CODE]:
            return states.THERMISTOR_SHORT
        while point + _STRIDE < last and code <= points[point + _STRIDE]:
            point += _STRIDE
        while code <= points[point + _POINT]:
            point += _POINT
        beyond = points[point + _POINT_CODE] - code
        m[TEMP] = points[point + _POINT_MC] + (beyond * points[point + _POINT_SLOPE] >> 8)
        return states.PROTECTING
