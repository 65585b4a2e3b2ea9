"""Matching names and headers that are written a little differently."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

from jaxplan.errors import InputError, some

_WHOLE = re.compile(r"0*([0-9]+?)(?:[.,]0+)?")


def tidy(text: str) -> str:
    """`text` without the spaces and invisible characters that editing leaves around it."""
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text)).strip()


def header_key(header: str) -> str:
    """What is left of a header without letter case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+|\.(?![0-9])|^#(?=.)", "", _folded(header))


def assets_named(names: Sequence[str]) -> str:
    """A count of assets, with the first few."""
    return f"asset {names[0]}" if len(names) == 1 else f"{len(names):,} assets ({some(names, 5)})"


class NameIndex:
    """Finds a name as it is written; failing that, with `7`, `7.0` and `007` alike and letter case ignored."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = dict.fromkeys(names)
        self._alike: dict[str, list[str]] = defaultdict(list)
        for name in self._exact:
            self._alike[_loose(name)].append(name)

    def find(self, name: str) -> str | None:
        """The known name that `name` stands for, if any."""
        if name in self._exact:
            return name
        alike = self._alike.get(_loose(name), [])
        if len(alike) > 1:
            raise InputError(f"{name!r} could be {' or '.join(map(repr, alike))}; write it as one of them")
        return alike[0] if alike else None

    def find_or_add(self, name: str) -> str:
        """The first spelling seen of `name`."""
        if (found := self.find(name)) is None:
            found, self._exact[name], self._alike[_loose(name)] = name, None, [name]
        return found


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


def _loose(name: str) -> str:
    name = " ".join(_folded(name).split()).removesuffix(".")
    whole = _WHOLE.fullmatch(name) if len(name) < 100 else None
    # 1.000 and 1,000 may be a thousand.
    return whole[1] if whole and not re.search(r"[.,]000$", name) else name
