"""Tells a browser how each region of the page has changed. lab.js puts the regions together again."""

from collections.abc import Mapping, Sequence

# Each is a new piece, the place in this patch of one that comes again, or a run of the region's last pieces.
Patch = list[str | int | list[int]]


class Patcher:
    """One for each browser, which must be sent every patch, in order."""

    def __init__(self) -> None:
        self._sent: dict[str, Sequence[str]] = {}

    def patches(self, regions: Mapping[str, Sequence[str]]) -> dict[str, Patch]:
        changed = {name: pieces for name, pieces in regions.items() if pieces != self._sent.get(name)}
        patches = {name: _patch(self._sent.get(name, ()), pieces) for name, pieces in changed.items()}
        self._sent |= changed
        return patches


def _patch(old: Sequence[str], new: Sequence[str]) -> Patch:
    """One pass. difflib takes over four times as long, and a class leaves little of the core to spare."""
    places: dict[str, list[int]] = {}
    for place, piece in enumerate(old):
        places.setdefault(piece, []).append(place)
    patch: Patch = []
    added: dict[str, int] = {}
    run = [0, 0]
    for piece in new:
        if patch and patch[-1] is run and run[1] < len(old) and old[run[1]] == piece:
            run[1] += 1
        elif found := places.get(piece):
            # Equal cells have equal pieces. The next one on is the likeliest to begin a long run.
            start = next((place for place in found if place >= run[1]), found[0])
            patch.append(run := [start, start + 1])
        else:
            patch.append(added.get(piece, piece))
            added.setdefault(piece, len(patch) - 1)
    return patch
