"""Writing CSV that a spreadsheet opens safely."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from functools import cache

from jaxplan.tables.atomic import write_text

_SIGNS = r"=+\-@\uff1d\uff0b\uff0d\uff20"  # East Asian versions of Excel take the full-width ones too
# A spreadsheet that splits on semicolons or tabs does not see our quotes, so a cell can begin inside a name.
_FORMULA = re.compile(rf"""(?:^(?='*[\t\r])|(?:^|(?<=[;\t\r\n]))(?=['"\s]*+[{_SIGNS}]))""")
_GUARD = re.compile(_FORMULA.pattern + "'")


def guard(text: str) -> str:
    """Put an apostrophe wherever a spreadsheet could see a formula begin."""
    return _FORMULA.sub("'", text)


def unguard(text: str) -> str:
    """Undo `guard`."""
    return _GUARD.sub("", text)


def write_csv(path: str | os.PathLike[str], rows: Iterable[Sequence[object]]) -> None:
    """Write rows atomically. Text is guarded; numbers are left alone."""
    buffer, guarded = io.StringIO(), cache(guard)
    csv.writer(buffer).writerows([guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    text = buffer.getvalue()
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark to see UTF-8
