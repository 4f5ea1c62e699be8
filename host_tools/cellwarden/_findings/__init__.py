"""What a part let pass. This reads a run's pins and events afterwards, so it serves every file and target.

`pins` holds the rows, `stretches` joins them to the gates, `tally` adds up the time beyond each limit of
the rule tables, `stack` looks at the cells together, and `wording` makes sentences of it all.
`closest_approach` gives the margin to each limit, and `delays` the spans that a chart shades.
"""

from collections.abc import Iterable

from .._parts import Config
from .._parts.signals import Event
from .pins import Block, Tape
from .stack import Stack
from .stretches import stretches
from .tally import Tally, guards
from .wording import stack_sentences, tally_sentence

__all__ = ["Tape", "findings"]


def findings(blocks: Iterable[Block], events: list[Event], config: Config, below: int = 0) -> list[str]:
    """`events` are the pack's. In a cascade, `below` is the number of cells under this chip's."""
    stack = Stack(config)
    # The lowest chip answers for the current and the temperature.
    watched = [guard for guard in guards(config) if not below or guard.signal.startswith("cell")]
    tallies = [Tally(guard, events, config) for guard in watched]
    for stretch in stretches(blocks, events):
        stack.add(stretch)
        for tally in tallies:
            tally.add(stretch)
    for tally in tallies:
        tally.finish()
    overdue = [tally for tally in tallies if tally.beyond.total_us > tally.guard.delay_us]
    found = [
        *stack_sentences(stack, config, below),
        *(tally_sentence(each, config, below) for each in overdue),
    ]
    where = f"On the chip for cells {below + 1} to {below + config.part.cells}, "
    return [where + sentence[0].lower() + sentence[1:] for sentence in found] if below else found
