"""Reading a file's bytes and text, in whatever encoding it was saved."""

import codecs
import gzip
import io
import os
import re
import zlib
from pathlib import Path

from jaxplan.errors import InputError

FilePath = str | os.PathLike[str]

MEGABYTE = 1 << 20
MOST_BYTES = 256 * MEGABYTE

_GZIP = b"\x1f\x8b"
_MARKS = (  # UTF-32 comes first because its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = {  # what tables are often saved as, by the bytes that each format begins with
    b"PAR1\x15": "Parquet",
    b"ARROW1\0": "Feather",
    b"\x89HDF": "HDF5",
    b"\x93NUMPY": "NumPy",
    b"\x80\x04\x95": "pickle",
    b"\x80\x05\x95": "pickle",
    b"SQLite format 3\0": "SQLite",
    b"%PDF-": "PDF",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]


def read_bytes(path: FilePath, most: int = MOST_BYTES) -> bytes:
    """A file's content, unpacked if it is gzipped. One of more than `most` bytes, either way, is refused."""
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{path}: is a folder, not a file")
        size = file.stat().st_size
        if size <= most:
            with file.open("rb") as stream:
                data = stream.read(most + 1)  # a pipe reports no size
            if len(data) <= most:
                return _unpacked(data, path, most) if data.startswith(_GZIP) else data
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    raise InputError(f"{path}: the file is too large: the limit for its format is {most // MEGABYTE} MB")


def _unpacked(packed: bytes, path: FilePath, most: int) -> bytes:
    try:
        with gzip.open(io.BytesIO(packed)) as stream:
            data = stream.read(most + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be unpacked; is it damaged or cut short? ({error})") from None
    if len(data) > most:
        raise InputError(f"{path}: the file is too large: it unpacks to more than {most // MEGABYTE} MB")
    return data


def format_suffix(path: FilePath) -> str:
    """The ending that names a file's format: `.csv` for both `a.CSV` and `a.csv.gz`."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def binary_format(data: bytes) -> str | None:
    """The name of the format, if these bytes are in a well-known one that is not text."""
    return next((name for mark, name in _BINARY.items() if data.startswith(mark)), None)


def read_text(path: FilePath, most: int = MOST_BYTES, notes: list[str] | None = None) -> str:
    """A file's text, with `\\n` for line ends. If its code page had to be guessed, `notes` is told."""
    return decode(read_bytes(path, most), str(path), notes=notes)


def decode(data: bytes, source: str, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """Text from bytes: by a byte-order mark, else `encoding`, else UTF-8, else the likeliest Windows code page."""
    if name := binary_format(data):
        raise InputError(
            f"{source}: is not a text file, but in the {name} format; if it holds a table, save that as CSV"
        )
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{source}: unknown encoding {encoding!r}; examples are 'utf-8' and 'cp1250'") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{source}: is not valid {encoding} text; save it as UTF-8") from None
        text, encoding = _guess(data)
        if notes is not None:
            notes.append(f"not UTF-8, so read as {encoding} (if names look wrong, save it as UTF-8)")
    if "\0" in text:
        raise InputError(f"{source}: is not a text file: it has a NUL character")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2], data[1:2000:2]
    if 2 * odd.count(0) > len(odd) and 10 * even.count(0) < len(even):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 10 * odd.count(0) < len(odd):
        return "utf-16-be"
    return None


def _guess(data: bytes) -> tuple[str, str]:
    """Text that is not UTF-8, and the name of the encoding that it was read in."""
    text = data.decode(errors="surrogateescape")
    valid = len(data.decode(errors="ignore"))
    if valid - len(text.encode("ascii", errors="ignore")) > len(text) - valid:  # more good characters than bad bytes
        strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
        return text.translate(strays), "UTF-8 mixed with cp1252"
    encoding = _code_page(data)
    return data.decode(encoding, errors="replace"), encoding


def _code_page(data: bytes) -> str:
    """Western unless whole words are outside ASCII: detectors are unreliable on a table with a few accents."""
    words = re.findall(rb"[\x80-\xff][\x40-\xff]{0,60}", data[: 4 * MEGABYTE])[:2000]
    if any(re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x83].){2}", word) for word in words):
        from charset_normalizer import from_bytes

        if best := from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding
    return "cp1252"
