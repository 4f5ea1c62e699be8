"""Every input that a chip was given, in order."""

import numpy as np

from .._charts.recording import Column, column_names
from .._logs import saved_lines
from .._parts import Config
from .._parts.signals import CASCADE_PINS, Inputs, input_signals


class Trace:
    """Rows of (t_us, inputs). One thread may add while another reads."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._names = column_names(config)
        self._table: Column = np.zeros((256, len(self._names)), dtype=np.int64)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, t_us: int, inputs: Inputs) -> None:
        if self._count == len(self._table):
            self._table = np.concatenate([self._table, self._table])
        self._table[self._count] = (t_us, *inputs.cells_uv, *inputs[1:])
        self._count += 1

    def tail(self, rows: int) -> "Trace":
        kept = Trace(self.config)
        for index in range(max(0, self._count - rows), self._count):
            kept.add(*self.row(index))
        return kept

    def row(self, index: int) -> tuple[int, Inputs]:
        t_us, *cells_uv, vin_uv, vm_uv, temp_mc, coin, doin, cdct = self._table[index].tolist()
        return t_us, Inputs(tuple(cells_uv), vin_uv, vm_uv, temp_mc, bool(coin), bool(doin), bool(cdct))

    def index_at(self, t_us: int) -> int:
        """The row that holds at `t_us`."""
        return max(0, int(np.searchsorted(self._table[: self._count, 0], t_us, side="right")) - 1)

    def between(self, start_us: int, end_us: int) -> dict[str, Column]:
        rows = self._table[self.index_at(start_us) : self.index_at(end_us) + 1]
        return dict(zip(self._names, rows.T, strict=True))

    def as_pin_trace(self, end_us: int) -> str:
        """The CSV that `run` reads, with the part and its settings. Six decimals keep every µs and µV."""
        columns = self.between(-1, end_us)
        headings, texts = [], []
        for name in ["t", *input_signals(self.config)]:
            values = [*columns[name].tolist(), end_us if name == "t" else int(columns[name][-1])]
            if name in CASCADE_PINS:
                headings.append(name)
                texts.append([str(value) for value in values])
            elif name == "temp":
                headings.append("temp_c")
                texts.append([f"{value / 1e3:.3f}" for value in values])
            else:
                headings.append("time_s" if name == "t" else f"{name}_v")
                texts.append([f"{value / 1e6:.6f}" for value in values])
        rows = [headings, *zip(*texts, strict=True)]
        return saved_lines(self.config) + "".join(",".join(row) + "\n" for row in rows)
