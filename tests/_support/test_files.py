import gzip
import io
import os
import unicodedata
from functools import partial
from random import Random

import pytest

from semichart._support import files
from semichart._support.files import read_lines, read_text, write_text
from semichart.errors import InputError, LimitError

# With no time stamp, since test names hold these bytes and must be the same in every worker.
_gzipped = partial(gzip.compress, mtime=0)

LINES = ["le café", "", "“naïve” €5"]
TEXT = "\n".join(LINES) + "\n"
SAVED = {
    **{name: TEXT.encode(name) for name in ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-32"]},
    **{name: TEXT.encode(name) for name in ["utf-16-le", "utf-16-be"]},
    "marked utf-16-be": ("\ufeff" + TEXT).encode("utf-16-be"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "no final newline": TEXT[:-1].encode(),
    "decomposed": unicodedata.normalize("NFD", TEXT).encode(),
    "gzip": _gzipped(TEXT.encode()),
    "gzip of utf-16": _gzipped(TEXT.encode("utf-16")),
    "two gzips joined": _gzipped(TEXT[:4].encode()) + gzip.compress(TEXT[4:].encode()),
    "two encodings joined": TEXT[:9].encode("latin-1") + TEXT[9:].encode("utf-8-sig"),
}


class Pipe:
    """A stream that gives one piece for each read, and fails where a real one would wait."""

    def __init__(self, pieces):
        self.pieces = list(pieces)

    def read(self, size):
        assert self.pieces, "waited for input"
        return self.pieces.pop(0)


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_same_lines(data, tmp_path):
    (tmp_path / "f").write_bytes(data)
    assert list(read_lines(tmp_path / "f")) == LINES
    assert read_text(str(tmp_path / "f")) == TEXT[:-1]
    byte_by_byte = Pipe([bytes([byte]) for byte in data] + [b""] * 3)
    assert list(read_lines(byte_by_byte)) == LINES


@pytest.mark.parametrize(
    ("data", "lines"),
    [(b"", []), (b"\n", [""]), (b"a", ["a"]), (b"\xef\xbb\xbf", []), (b"a\x0cb\x81", ["a\fb\x81"])],
)
def test_short_files(data, lines):
    stream = io.BytesIO(data)
    assert list(read_lines(stream)) == lines
    assert not stream.closed


@pytest.mark.parametrize("typed", [b"a\n", b"a\r", b"\n", b"caf\xe9\n", b"time flies\r\n"])
def test_a_line_is_given_without_waiting_for_the_next(typed):
    assert next(read_lines(Pipe([typed]))) == typed.decode("latin-1").strip()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n" + bytes(100), "not a text file"),
        (_gzipped(TEXT.encode())[:-9], "gzip"),
        (b"\x1f\x8b and more", "gzip"),
        (TEXT.encode("utf-16")[:-1], "UTF-16"),
        (b"\xef\xbb\xbfcaf\xe9 noir", "UTF-8"),
        ("café ".encode() + b"\xff", "the byte 0xFF"),
        ("кошка спит".encode()[:-1], "the byte 0xD1"),
        ("кошка спит".encode("cp1251"), "encoding"),
    ],
)
def test_what_cannot_be_decoded_names_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read_text(io.BytesIO(data))


@pytest.mark.parametrize("line", ["„Fuß“", "«\xa0café\xa0»", "jäääär"])
def test_western_text_that_looks_like_something_else(line):
    assert read_text(io.BytesIO(line.encode("cp1252"))) == line


@pytest.mark.filterwarnings("ignore::semichart.InputWarning")
def test_damaged_bytes_raise_only_our_error():
    random = Random(0)
    refused = 0
    for _ in range(3000):
        data = bytearray(random.choice(list(SAVED.values())))
        at = random.randrange(len(data))
        data[at : at + random.randint(0, 3)] = random.randbytes(random.randint(0, 3))
        try:
            read_text(io.BytesIO(data)).encode()  # fails if a stray byte came through
        except InputError:
            refused += 1
    assert 0 < refused < 3000


def test_the_limit_is_on_what_is_held_at_once(monkeypatch):
    monkeypatch.setenv(files.LIMIT_VARIABLE, "100000")
    many_lines = _gzipped(b"a b\n" * 50_000)
    assert sum(1 for _ in read_lines(io.BytesIO(many_lines))) == 50_000
    with pytest.raises(LimitError, match=files.LIMIT_VARIABLE):
        read_text(io.BytesIO(many_lines))
    with pytest.raises(LimitError, match="a line"):
        next(read_lines(Pipe([b"a" * 60_000] * 2)))


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    write_text(tmp_path / "f", "old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        write_text(tmp_path / "f", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("f", "old")]


def test_a_write_error_names_the_path_that_was_given(tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        write_text(tmp_path / "missing" / "f", "new")
    assert caught.value.filename == str(tmp_path / "missing" / "f")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes and links")
def test_a_write_keeps_the_link_and_the_mode(tmp_path):
    (tmp_path / "f").touch(0o600)
    (tmp_path / "link").symlink_to("f")
    write_text(tmp_path / "link", "new")
    assert (tmp_path / "f").read_text() == "new"
    assert (tmp_path / "f").stat().st_mode & 0o777 == 0o600


def test_a_gz_name_is_compressed(tmp_path):
    write_text(tmp_path / "f.gz", TEXT)
    assert gzip.decompress((tmp_path / "f.gz").read_bytes()).decode() == TEXT
