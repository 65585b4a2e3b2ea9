"""Numbers as people write them: decimal commas, thousands separators, percentages and currency signs."""

import math
import re
from decimal import Decimal

from jaxplan.errors import InputError

_CURRENCY = r"(?:[$\u20ac\xa3\xa5\u20b9]|USD|EUR|GBP|CHF)"
_DRESSED = re.compile(rf"([-+]?) ?{_CURRENCY}? ?([-+]?[0-9.,][0-9.,' _]*?(?:[eE][-+]?[0-9]{{1,4}})?) ?(%|{_CURRENCY})?")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_LOOKALIKES = _FULL_WIDTH | dict(zip(map(ord, "\xa0\u202f\u2009\u2019\u2212"), map(ord, "   '-"), strict=True))
_LONGEST = 100

# What R, pandas, NumPy, Excel, SAS, Stata, Julia, Weka, SQL dumps, C libraries and people write.
_MISSING = {
    *("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "+nan", "-nan", ".nan", "nan(ind)", "-nan(ind)", "nat"),
    *("1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind", "null", "(null)", "\\n", "none", "nil", "missing", "undefined"),
    *(".", "?", "-", "--", "\u2013", "\u2014"),
}
_UNBOUNDED = {"inf", ".inf", "infinity", "infinite", "1.#inf", "\u221e", "unlimited", "unbounded", "no limit"}


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group}' _][0-9]{{3}})+|[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    return re.compile(rf"[-+]?(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class SpelledFloat(float):
    """A number that remembers how it was written, in case it turns out to be a name such as `1.10` or `12E4`."""

    text: str

    def __new__(cls, text: str) -> "SpelledFloat":
        number = super().__new__(cls, text)
        number.text = str(text)
        return number


def readings(text: str) -> dict[str, float]:
    """What `text` is worth under each decimal mark that makes a number of it."""
    found = _DRESSED.fullmatch(text.translate(_LOOKALIKES).strip()) if len(text) <= _LONGEST else None
    if not found:
        return {}
    digits = found[1] + found[2]
    values = {}
    for mark, pattern in _PATTERNS.items():
        if pattern.fullmatch(digits):
            plain = re.sub(rf"[^-+0-9eE{mark}]", "", digits).replace(",", ".")
            values[mark] = float(Decimal(plain).scaleb(-2) if found[3] == "%" else plain)
    return values


def named_number(text: str) -> float | None:
    """NaN for a word that marks a missing number, an infinity for one that marks an unbounded one, else None."""
    word = text.strip().lower().translate(_LOOKALIKES)
    if word in _MISSING:
        return math.nan
    if word.removeprefix("+") in _UNBOUNDED:
        return math.inf
    return -math.inf if word.startswith("-") and word[1:] in _UNBOUNDED else None


def is_missing(value: object) -> bool:
    """Whether this is None, NaN, or a word for a missing number."""
    number = named_number(value) if isinstance(value, str) else value
    return value is None or (isinstance(number, float) and math.isnan(number))


def parse_number(text: str) -> float:
    """The number that `text` spells, when nothing says which decimal mark it uses."""
    values = sorted(set(readings(text).values()))
    if not values:
        if (named := named_number(text)) is not None and math.isinf(named):
            return named
        raise InputError(f"must be a number, not {text[:60]!r}")
    if len(values) > 1 and "," in text:
        raise InputError(f"{text!r} could be {values[1]:.15g} or {values[0]:.15g}; write the one you mean")
    return values[0]


def as_text(value: object) -> str:
    """A cell or a name as text. A whole number has no `.0`, whatever a spreadsheet stored."""
    if isinstance(value, SpelledFloat):
        return value.text
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(float(value))
    return "" if value is None else str(value)
