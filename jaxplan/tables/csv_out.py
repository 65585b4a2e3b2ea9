"""Writing CSV that a spreadsheet opens safely."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence

from jaxplan.tables.atomic import write_text

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    """Undo `guard`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(path: str | os.PathLike[str], rows: Iterable[Sequence[object]]) -> None:
    """Write rows atomically. Text is guarded; numbers are left alone."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    text = buffer.getvalue()
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark to see UTF-8
