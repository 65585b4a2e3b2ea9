"""CSV and its relatives, split into cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from jaxplan.errors import InputError
from jaxplan.tables.columns import check_table_size

_DELIMITERS = "\t;|,"  # on a tie the comma loses, because it also occurs in numbers
_SAMPLE = 1 << 18


def split(text: str, source: str, delimiter: str | None = None) -> tuple[list[list[str]], str]:
    """The rows of a delimited file, blank ones included, and its delimiter. " " stands for any run of white space."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    elif delimiter is None:
        scores = {delimiter: _score(text[:_SAMPLE], delimiter) for delimiter in _DELIMITERS}
        delimiter = max(scores, key=scores.__getitem__) if any(scores.values()) else ","
    if delimiter == " ":
        text = "\n".join(map(_single_spaced, text.split("\n")))
    lines = text.count("\n")
    check_table_size(source, lines, lines + text.count(delimiter))
    rows: list[list[str]] = []
    try:
        # The blank line at the end vanishes only if a quote is still open.
        rows.extend(csv.reader(io.StringIO(f"{text}\n\n"), delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, ValueError) as error:
        raise InputError(f"{source}, row {len(rows) + 1}: {error}; is a quote left open?") from None
    if rows[-1]:
        raise InputError(f"{source}, row {len(rows)}: a quote is opened and never closed")
    while rows and not rows[-1]:
        rows.pop()
    return rows, delimiter


def _single_spaced(line: str) -> str:
    line = " ".join(line.split())
    return '"{}"'.format(line.replace('"', '""')) if re.match("#(?![0-9])", line) else line  # a remark stays whole


def _score(sample: str, delimiter: str) -> int:
    """How many rows the delimiter divides, plus how many of them it divides alike."""
    try:
        rows = list(islice(csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True), 200))
    except csv.Error:
        return 0
    widths = Counter(len(row) for row in rows if len(row) > 1 and not row[0].startswith("# "))
    return widths.total() + max(widths.values(), default=0)
