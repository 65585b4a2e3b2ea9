import pytest

from jaxplan.tables.text import decode, read_text
from tests.support.inputs import refusal


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_read_without_a_warning(encoding):
    notes = []
    assert decode("name,cost\r\nZoë,1\rÅsa,2\n".encode(encoding), "f", notes=notes) == "name,cost\nZoë,1\nÅsa,2\n"
    assert notes == []


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Größe € Zoë"), ("cp1251", "Большой буксир Северный ветер"), ("cp932", "ヘリコプター 第一号機")],
)
def test_a_code_page_is_guessed_with_a_warning(encoding, name):
    notes = []
    assert decode(f"name\n{name}\n".encode(encoding), "f", notes=notes) == f"name\n{name}\n"
    assert encoding in notes[0]


def test_a_given_encoding_is_used():
    assert decode("Łódź".encode("cp1250"), "f", "cp1250") == "Łódź"
    assert "unknown encoding 'ansi-x'" in refusal(decode, b"a", "f", "ansi-x")


def test_one_stray_byte_does_not_garble_the_rest():
    assert decode("Åsa Zoë ".encode() + "é".encode("cp1252"), "f") == "Åsa Zoë é"


def test_what_is_no_text_file_is_refused(tmp_path):
    (tmp_path / "image").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)))
    assert "is not a text file" in refusal(read_text, tmp_path / "image")
    assert "is a folder" in refusal(read_text, tmp_path)
    assert refusal(read_text, tmp_path / "gone.csv") == f"{tmp_path / 'gone.csv'}: no such file"


def test_an_oversized_file_is_refused(tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(300 << 20)
    assert "too large: the limit for its format is 256 MB" in refusal(read_text, tmp_path / "huge")
