"""From a path to its text, however the file was saved."""

import codecs
import os
import re
from pathlib import Path

from exactfs.annotations import FilePath
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError

# The little-endian mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")


def read_text(path: FilePath) -> str:
    """The text of a file, with `\\n` for every line end and no byte-order mark."""
    return decode(read_bytes(path), os.fspath(path))[0]


def read_bytes(path: FilePath) -> bytes:
    """The bytes of a file, or an error that says why they cannot be had."""
    if not isinstance(path, (str, os.PathLike)) or "\0" in (name := os.fspath(path)):
        raise InputError(f"{quote(path)} is not the name of a file")
    try:
        if Path(path).is_dir():
            raise InputError(f"{name} is a folder: name a file in it")
        with Path(path).open("rb") as file:
            # A pipe or a device tells no size, so the reading is bounded too.
            Cap.FILE_BYTES.require(os.fstat(file.fileno()).st_size, f"a part of {name}")
            data = file.read(Cap.FILE_BYTES.most + 1)
    except FileNotFoundError:
        raise InputError(f"there is no file {name}: check the name and the folder") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from error
    Cap.FILE_BYTES.require(len(data), f"a part of {name}")
    return data


def decode(data: bytes, name: str) -> tuple[str, str]:
    """The text in some bytes, and the encoding that it was read in.

    Bytes that are not Unicode are read as Windows-1252. Digits, separators and English words
    are the same in all the common code pages, so a wrong guess garbles only labels and notes.

    >>> decode("a;b\\r\\n".encode("utf-16"), "sizes.csv")
    ('a;b\\n', 'utf-16')
    """
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise _not_text(name) from None
        encoding = "windows-1252"
        text = data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise _not_text(name, f" (line {line} holds the control character {control[0]!r})")
    # DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{name} is empty: check that it was saved")
    return text, encoding


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte beside each ASCII character.
    sample = data[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _not_text(name: str, sign: str = "") -> InputError:
    return InputError(
        f"{name} is binary or damaged, not text{sign}: save it again as text in UTF-8"
    )
