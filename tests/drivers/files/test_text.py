import zipfile

import pytest

from drivers.errors import InputError
from drivers.files.text import read_text

TEXT = "name = 'Café'\nprice = '12 €'\n"


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
def test_every_encoding_and_line_ending_gives_the_same_text(tmp_path, encoding, ending):
    path = tmp_path / "a.txt"
    path.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(path) == TEXT


def test_a_zip_gives_its_one_file_whatever_a_mac_added(tmp_path):
    path = zipped(tmp_path / "a", {"in/": "", "in/a.txt": TEXT, "__MACOSX/in/._a.txt": "x"})
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({}, "holds 0 files"),
        ({"a": "", "b": ""}, "holds 2 files"),
        ({"xl/workbook.xml": "", "b": ""}, "is a workbook"),
        ({"a": "x" * 1001}, "unpacks to more than the limit of 1,000 bytes"),
    ],
)
def test_an_unusable_zip_is_refused_with_the_cause(tmp_path, members, cause):
    with pytest.raises(InputError, match=f"a.zip: .*{cause}"):
        read_text(zipped(tmp_path / "a.zip", members), max_bytes=1000)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\x00\x00", "binary"),
        (bytes(100), "binary"),
        (b"PK\x03\x04 cut short", "zip is damaged"),
        (b"x" * 1001, "larger than the limit of 1,000 bytes"),
    ],
    ids=["image", "zeros", "cut zip", "large"],
)
def test_unusable_content_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a", max_bytes=1000)


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="gone: no such file"):
        read_text(tmp_path / "gone")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
