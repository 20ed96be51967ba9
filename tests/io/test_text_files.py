import codecs
import gzip

import pytest

from anytime_sbb import ModelError
from anytime_sbb.io import text

SAMPLE = "min\n café€ + 2 y\nend\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sample.txt"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_the_same_however_it_was_saved(path, encoding, line_end, pack):
    path.write_bytes(pack(SAMPLE.replace("\n", line_end).encode(encoding)))
    assert text.read_text(path) == SAMPLE


def test_other_code_pages_keep_names_distinct(path):
    path.write_bytes(bytes(range(0x80, 0x100)))
    assert len(set(text.read_text(path))) == 0x80


def test_bytes_are_gunzipped_but_not_decoded(path):
    path.write_bytes(gzip.compress(SAMPLE.encode("utf-16")))
    assert text.read_bytes(path) == SAMPLE.encode("utf-16")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gzip.compress(b"min x")[:-3], "damaged gzip"),
        (gzip.compress(b"min x")[:-8] + bytes(8), "damaged gzip"),
        (gzip.compress(b"min x")[:10] + b"\xff" * 20, "damaged gzip"),
        (SAMPLE.encode("utf-16")[:-1], "damaged utf-16"),
        (codecs.BOM_UTF8 + b"\xff", "damaged utf-8"),
        (b"PK\x03\x04\x00\x00\x00\x00", "not a text file"),
    ],
    ids=["cut", "checksum", "stream", "utf-16", "utf-8", "zip"],
)
def test_damaged_data_is_refused(path, data, cause):
    path.write_bytes(data)
    with pytest.raises(ModelError, match=f"sample.txt: {cause}"):
        text.read_text(path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_counts_the_unpacked_content(path, monkeypatch, pack):
    monkeypatch.setattr(text, "MAX_BYTES", 2**20)
    path.write_bytes(pack(b" " * 2**20))
    assert len(text.read_bytes(path)) == 2**20
    path.write_bytes(pack(b" " * (2**20 + 1)))
    with pytest.raises(ModelError, match="limit of 1 MiB"):
        text.read_bytes(path)


def test_too_many_lines_are_refused(path, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINES", 2)
    path.write_text(SAMPLE, encoding="utf-8")
    with pytest.raises(ModelError, match="limit of 2 lines"):
        text.read_text(path)
