"""From a path to text: the one place that opens input files and decodes their bytes."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from tsverify.errors import InputError
from tsverify.limits import MAX_FILE_BYTES

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = {
    b"PK\x03\x04": "a workbook or zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
}
_XML_ENCODING = re.compile(rb"""<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]+)["']""")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


def read_text(path: str | Path) -> str:
    """The text of a file, with no byte-order mark and with every line ending as LF."""
    return decode(read_bytes(path), path)


def read_bytes(path: str | Path, limit: int = MAX_FILE_BYTES) -> bytes:
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if not file.exists():
            raise InputError(f"{path} does not exist. Check its name and its folder.")
        if not file.is_file():
            raise InputError(f"{path} is a device or a pipe. Save its content in a file.")
        if file.stat().st_size > limit:
            raise InputError(f"{path} is over the limit of {limit >> 20} MiB. Use a smaller file.")
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def decode(data: bytes, path: str | Path) -> str:
    for signature, description in _ARCHIVES.items():
        if data.startswith(signature):
            raise InputError(f"{path} is {description}.")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{data[error.start]:02x} is not {encoding.upper()} text. "
            "The file is binary, cut short, or in a legacy code page; save it as UTF-8."
        ) from None
    except (LookupError, UnicodeError):
        raise InputError(f"{path}: unknown encoding {encoding!r}. Save it as UTF-8.") from None
    # Old Windows tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    text = re.sub("\r+\n|\r", "\n", text) if "\r" in text else text
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path}, line {line}: {control.group()!r} is not text. "
            "The file seems to be binary; export it as UTF-8 text."
        )
    return text


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, with its number from 1."""
    for number, line in enumerate(text.split("\n"), start=1):
        if line.strip():
            yield number, line


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of mostly ASCII text.
    even, odd = data[0:400:2], data[1:400:2]
    if 2 * odd.count(0) > len(odd) > 10 * even.count(0):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) > 10 * odd.count(0):
        return "utf-16-be"
    declared = _XML_ENCODING.match(data)
    # A declaration that was legible as ASCII cannot be right about being UTF-16.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return "utf-8"
