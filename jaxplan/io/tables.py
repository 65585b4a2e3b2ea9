"""Tables from CSV and workbooks."""

from jaxplan.io.delimited import split
from jaxplan.io.numbers import as_text
from jaxplan.io.sheets import is_workbook, read_sheets
from jaxplan.io.text import FilePath, decode, read_bytes


def read_rows(path: FilePath) -> list[list[str]]:
    """Every row of a CSV file, or of a workbook's first sheet, as text. Titles and blank rows are kept."""
    data = read_bytes(path)
    if not is_workbook(data):
        return split(decode(data, str(path)), str(path))[0]
    _, rows = next(read_sheets(data, str(path)), ("", []))
    return [[as_text(cell) for cell in row] for row in rows]
