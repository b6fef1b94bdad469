import gzip

import pytest

from tsverify.errors import InputError
from tsverify.files import read_text
from tsverify.limits import MAX_FILE_BYTES

TEXT = 'title = "Zürich, Δ"\nruns = 5\n'


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_endings_make_no_difference(saved, encoding, ending):
    assert read_text(saved(TEXT.replace("\n", ending).encode(encoding))) == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\nZürich".encode("cp1252"), "line 2: byte 0xfc.*save it as UTF-8"),
        (b"ab\x00\x01\x02cd", "binary"),
        (gzip.compress(b"1 2", mtime=0), "unpack"),
        (b"PK\x03\x04", "save it as CSV"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
        (b'<?xml version="1.0" encoding="hex"?>', "unknown encoding"),
    ],
)
def test_what_is_not_text_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(content))


def test_what_is_not_a_usable_file_is_refused(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    faults = {"": "is a folder", "absent": "does not exist", "large": "64 MiB", "x" * 999: "xxx"}
    for name, message in faults.items():
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)
