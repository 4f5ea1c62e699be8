"""Pin traces and instruments' logs, as something to run a part against.

A file goes through these in turn: a source (rows of text), `instruments` and `table` (the header),
`column_choice`, `samples` (numbers), `column_inference`, `physics`, `current_sign`, `derived_pins` and
`playback`. Any of them may raise a `Question`, and `advice` then finds the options that answer it.
"""

from .log import Log, LogFile, open_log
from .options import Ambiguity, LogOptions
from .saved_part import SavedPart, saved_lines

__all__ = ["Ambiguity", "Log", "LogFile", "LogOptions", "SavedPart", "open_log", "saved_lines"]
