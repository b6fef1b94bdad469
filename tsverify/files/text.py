"""From a path to text: the one place that opens input files and decodes their bytes."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from tsverify.errors import InputError
from tsverify.files.layout import stating
from tsverify.limits import MAX_ARMS, MAX_FILE_BYTES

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
    b"BZh91AY": "compressed with bzip2; unpack it",
    b"\xfd7zXZ": "compressed with xz; unpack it",
    b"MATLAB 5.0 MAT": "a MATLAB .mat file; save it with writematrix or writetable",
    b"MATLAB 7.3 MAT": "a MATLAB .mat file; save it with writematrix or writetable",
    b"\x93NUMPY": "a NumPy .npy file, where text is needed; save it with numpy.savetxt",
}
_XML_ENCODING = re.compile(rb"""<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]+)["']""")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5\xce-\xd1][\x80-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}")
_MOST_LINES = 2_000_000
_LONGEST_LINE = 2**23  # holds a number for each of the most arms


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


def decode_data(data: bytes, path: str | Path, encoding: str | None) -> tuple[str, list[str]]:
    """A data file's text, and a remark if its encoding had to be assumed.

    Legacy code pages agree on digits and separators, so the choice affects only how names are
    spelled. A file that is partly UTF-8 is refused, since it may spell one name in two ways.
    """
    if encoding is None and _encoding(data) == "utf-8" and not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            if not data.startswith(codecs.BOM_UTF8) and not _UTF8_LETTER.search(data):
                page = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "windows-1252"
                return decode(data, path, page), [f"not UTF-8, so encoding = {page!r} was assumed"]
    return decode(data, path, encoding, f", or state it, as in {stating(encoding='cp1250')}"), []


def decode(data: bytes, path: str | Path, encoding: str | None = None, other_fix: str = "") -> str:
    for signature, description in _ARCHIVES.items():
        if data.startswith(signature):
            raise InputError(f"{path} is {description}.")
    encoding = encoding or _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{data[error.start]:02x} is not {encoding.upper()} text. "
            f"The file is binary, cut short, or in another encoding; save it as UTF-8{other_fix}."
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"{path}: unknown encoding {encoding!r}. Save it as UTF-8.") from None
    # Old Windows tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path}, line {line}: {control.group()!r} is not text. "
            "The file seems to be binary; export it as UTF-8 text."
        )
    return text


def numbered_lines(text: str, origin: str) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, with its number from 1. Sizes are checked before splitting."""
    if text.count("\n") > _MOST_LINES:
        raise InputError(
            f"{origin} has more than {_MOST_LINES:,} lines, and the limit is {MAX_ARMS:,} edges "
            "or arms. Use a part of it."
        )
    for number, line in enumerate(text.split("\n"), start=1):
        if len(line) > _LONGEST_LINE:
            raise InputError(
                f"{origin}, line {number} is over the limit of {_LONGEST_LINE >> 20} MiB for one "
                "line. Check that it is the file that you meant."
            )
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
