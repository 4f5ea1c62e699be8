"""The inputs that a Protector was given, in bounded memory. numpy is imported only once it is needed."""

from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._base.files import File
from .._base.units import format_duration
from .._parts import Config
from .._parts.signals import OTHER_INPUTS, Event, Inputs

if TYPE_CHECKING:
    from .._charts.recording import Column
    from .._findings.time_window import TimeWindow

EXACT_ROWS = 50_000
_FULL_SCALE = 2**53


class History:
    """At least the latest EXACT_ROWS changes, and before those each input's extremes."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._width = 1 + config.part.cells + len(OTHER_INPUTS)
        self._words = array("d")  # which hold any level that a user can give, as 64-bit integers do not
        self._earlier: list[Column] = []

    def add(self, t_us: int, inputs: Inputs) -> None:
        self._words.extend((t_us, *inputs.cells_uv, *inputs[1:]))
        if len(self._words) >= 2 * EXACT_ROWS * self._width:
            self._thin()

    def plot(
        self, path: File, window: "TimeWindow", events: Sequence[Event], end_us: int, *, is_model: bool
    ) -> None:
        """Unless `is_model`, the events are those of a protector whose delays are not known."""
        import numpy as np

        from .._charts import Recording, export_plot
        from .._findings.delays import cut_short
        from .._findings.pins import Block, Pins

        window.check(end_us)
        exact = self._table()
        exact = np.vstack((exact, (end_us, *exact[-1, 1:])))
        recording = Recording(self._config, window)
        recording.extend(np.vstack((*self._earlier, exact)))
        if self._earlier and window.start_us < exact[0, 0]:
            recording.note = f"before {format_duration(exact[0, 0])}, only extremes and trips were kept"
        blocks = [Block(exact[:, 0], Pins.of(exact.T[1:]), None)]
        delays = cut_short([blocks], list(events), self._config, window, end_us) if is_model else None
        export_plot(recording, path, events, end_us, delays)

    def _thin(self) -> None:
        import numpy as np

        from .._charts.recording import thinned

        self._earlier = [thinned(np.vstack((*self._earlier, self._table()[:EXACT_ROWS])))]
        del self._words[: EXACT_ROWS * self._width]

    def _table(self) -> "Column":
        import numpy as np

        return np.clip(self._words, -_FULL_SCALE, _FULL_SCALE).astype(np.int64).reshape(-1, self._width)
