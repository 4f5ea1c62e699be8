"""The filesystem of MicroPython on an RP2040 or RP2350."""

from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

from littlefs import LittleFS, UserContext
from littlefs import LittleFSError as NoRoomError

from .uf2 import BLANK_SECTOR, PAGE_BYTES, SECTOR_BYTES

__all__ = ["NoRoomError", "formatted", "mounted"]

# As MicroPython mounts it. It formats a filesystem that it cannot mount, such as a newer version's.
_SETTINGS: dict[str, Any] = {
    "block_size": SECTOR_BYTES,
    "prog_size": PAGE_BYTES,
    "read_size": 32,
    "cache_size": 4 * PAGE_BYTES,
    "name_max": 255,
    "disk_version": 0x00020001,
}


class _Flash(UserContext):
    """Blank flash that notes each sector which littlefs so much as reads."""

    def __init__(self, size_bytes: int) -> None:
        super().__init__(buffer=bytearray(b"\xff") * size_bytes)
        self.used: set[int] = set()

    def read(self, cfg: object, block: int, off: int, size: int) -> bytearray:
        self.used.add(block)
        return self.buffer[block * SECTOR_BYTES + off : block * SECTOR_BYTES + off + size]

    def erase(self, cfg: object, block: int) -> int:
        self.used.add(block)
        self.buffer[block * SECTOR_BYTES : (block + 1) * SECTOR_BYTES] = BLANK_SECTOR
        return 0


def formatted(area: range, files: Mapping[str, bytes]) -> dict[int, bytes]:
    """The sectors, by address, that give a board these files and no others, whatever the rest hold.

    Some are blank. A folder is the newer of two sectors, so a stale one could pass for the newer.
    """
    flash = _Flash(len(area))
    filesystem = LittleFS(flash, mount=False, block_count=len(area) // SECTOR_BYTES, **_SETTINGS)
    filesystem.format()
    filesystem.mount()
    for path, content in files.items():
        if "/" in path:
            filesystem.makedirs(str(PurePosixPath(path).parent), exist_ok=True)
        with filesystem.open(path, "wb") as file:
            file.write(content)
    offsets = (block * SECTOR_BYTES for block in flash.used)
    return {area.start + offset: bytes(flash.buffer[offset : offset + SECTOR_BYTES]) for offset in offsets}


def mounted(area: bytes) -> LittleFS:
    """A copy of the filesystem in `area`, to read."""
    context = UserContext(buffer=bytearray(area))
    return LittleFS(context, block_count=len(area) // SECTOR_BYTES, **_SETTINGS)
