"""What every reader and writer of users' files needs."""

import codecs
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError

File = str | os.PathLike[str]


@contextmanager
def reading(file: File) -> Iterator[Path]:
    """Gives the path of a regular file, and puts its name on every error raised inside."""
    if not os.fspath(file):
        raise InputError("the file's name is empty; give the path of a saved file")
    path = Path(file)
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            what = "a folder" if path.is_dir() else "not a regular file"
            raise InputError(f"it is {what}; give the path of a saved file")
        yield path
    except InputError as error:
        error.args = (f"{file}: {error}",)
        raise error from None
    except FileNotFoundError:
        raise InputError(f"cannot read {file}: it does not exist; check the path") from None
    except OSError as error:
        raise InputError(
            f"cannot read {file}: {error.strerror}; check the path and its permissions"
        ) from None


def marked_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark says so. "utf-8-sig" reads UTF-8 with or without one."""
    # UTF-32's little-endian mark begins with UTF-16's.
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    return "utf-16" if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else None


def text_encoding(start: bytes) -> str:
    if marked := marked_encoding(start):
        return marked
    for encoding, zeros, others in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in others:
            return encoding
    controls = sum(start.count(code) for code in (*range(1, 9), *range(14, 27)))
    if controls > len(start) / 100 or start.startswith((b"\xd0\xcf\x11\xe0", b"PAR1")):
        raise InputError("it is a binary file; export it as CSV, text or .xlsx from the program that made it")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # Only column names are at stake: numbers read alike in every code page.
        chinese = any(word.encode("gb18030") in start for word in ("电压", "电流", "时间"))
        return "gb18030" if chinese else "cp1252"
    return "utf-8-sig"


def same_file(one: File, other: File) -> bool:
    """Either may not exist yet."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def check_writable(file: File) -> None:
    """Fail before a long run, and not after it. Nothing is created."""
    if not os.fspath(file):
        raise InputError("an output's name is empty; give a file's name")
    path = Path(file)
    if os.path.isdir(path) or os.fspath(file).endswith(("/", os.sep)):
        raise InputError(f"{file} is a folder; give the name of a file in it")
    if not os.path.isdir(path.parent):
        raise InputError(f"cannot write {path}: there is no folder {path.parent}; create it first")
    try:
        path.stat()
    except FileNotFoundError:
        pass
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another name") from None
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied; choose another place")
