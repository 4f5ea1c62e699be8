"""The inputs of a run, kept in bounded memory for a chart or a waveform file."""

from array import array
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .._findings.time_window import WHOLE_RUN, TimeWindow
from .._parts import Config
from .._parts.signals import OTHER_INPUTS, Inputs, cell_signals

Column = NDArray[np.int64]

_MAX_ROWS = 100_000
# Each keeps about four rows a column at most, so a thinned table is about half of _MAX_ROWS at most.
_MAX_BUCKETS = 1024


def column_names(config: Config) -> list[str]:
    """Time as "t", then the fields of `Inputs` under their names in the rule tables."""
    return ["t", *cell_signals(config), *OTHER_INPUTS]


class Recording:
    """Every change of the inputs in a window, or of very many each input's extremes in each slice of it."""

    def __init__(self, config: Config, window: TimeWindow = WHOLE_RUN, chips: int = 1) -> None:
        self.config, self.window = config, window
        self.cells = [f"cell{number + 1}" for number in range(chips * config.part.cells)]
        self.thinned = False
        self.note = ""  # what is missing from it, if that is more than "thinned" says
        # Whether VIN is the current times r_sense. A log or a scenario gives that for a part with no VIN too.
        self.has_current = "vin" in config.family.signals
        self._names = ["t", *self.cells, *OTHER_INPUTS]
        self._most_words = _MAX_ROWS * chips * len(self._names)
        self._words = array("q")
        self._last: Inputs | None = None

    def add(self, t_us: int, inputs: Inputs) -> None:
        if inputs == self._last or t_us > self.window.end_us:
            return
        self._last = inputs
        if t_us < self.window.start_us:  # it may be the row in force as the window opens
            t_us = self.window.start_us
            del self._words[:]
        self._words.extend((t_us, *inputs.cells_uv, *inputs[1:]))
        if len(self._words) > self._most_words:
            self._words = array("q", thinned(self._table()).tobytes())
            self.thinned = True

    def extend(self, table: Column) -> None:
        """Take the rows of a whole run at once."""
        self._words.frombytes(table[rows_in(table[:, 0], self.window)].tobytes())

    def columns(self) -> dict[str, Column]:
        """In µs, µV and m°C."""
        return dict(zip(self._names, self._table().T, strict=True))

    def _table(self) -> Column:
        return np.array(self._words, dtype=np.int64).reshape(-1, len(self._names))


def rows_in(times_us: Column, window: TimeWindow) -> slice:
    """The row in force as the window opens, and those inside it."""
    first = max(0, int(times_us.searchsorted(window.start_us)) - 1)
    return slice(first, int(times_us.searchsorted(window.end_us, "right")))


def thinned(table: Column) -> Column:
    """The rows that hold each column's extremes in every slice of time, which is the first column."""
    # Slices are a power of two wide, so that each of one thinning lies inside one of the next.
    buckets = table[:, 0] >> (int(table[-1, 0] - table[0, 0]) // _MAX_BUCKETS).bit_length()
    edges = [0, *(np.flatnonzero(np.diff(buckets)) + 1), len(table)]
    keep = np.zeros(len(table), dtype=bool)
    for start, stop in pairwise(edges):
        rows = table[start:stop]
        keep[start + rows.argmin(axis=0)] = True
        keep[start + rows.argmax(axis=0)] = True
        keep[stop - 1] = True
    # A row holds until the next, so a spike needs the row that ends it.
    keep[1:] |= keep[:-1].copy()
    kept: Column = table[keep]
    return kept
