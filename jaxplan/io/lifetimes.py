"""A Weibull fitted to a table of lifetimes."""

import numpy as np
from numpy.typing import NDArray

from jaxplan.errors import InputError
from jaxplan.forecasts.fitting import WeibullFit, fit_weibull, is_count
from jaxplan.io.lifetime_columns import IS_CENSORED, note_unnamed_count, note_unnamed_entry, note_unnamed_status
from jaxplan.io.schema import FitSpec
from jaxplan.model.checks import MOST_COUNT
from jaxplan.model.curves import Floats
from jaxplan.tables.columns import Table
from jaxplan.tables.names import NameIndex, header_key
from jaxplan.tables.sources import Sources


def read_fit(spec: FitSpec, key: str, sources: Sources) -> tuple[str, WeibullFit]:
    """The name of the table that `spec` gives for the curve `key`, and the life of a new unit that fits it."""
    status = spec.censored or spec.failed
    table = sources.table(spec, f"{key} fit", [spec.column, *filter(None, [status, spec.count, spec.entry])])
    lives = table.numbers(spec.column)
    censored = censored_rows(spec, table, status) if status else np.zeros(len(lives), dtype=bool)
    if not status:
        note_unnamed_status(table)
    for row in np.flatnonzero(~((lives > 0) | ((lives == 0) & censored)) | np.isinf(lives)).tolist():
        cure = "" if lives[row] <= 0 else "; for a unit that has not failed, give its age and mark it as censored"
        raise InputError(
            f"{table.place(row, spec.column)}: a lifetime must be above 0, but is {_shown(lives[row])}{cure}"
        )
    count, entry = _counts(spec, table), _entry_ages(spec, table, lives)
    try:
        fit = fit_weibull(lives, censored, step=spec.step, location=spec.location, count=count, entry=entry)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    return table.source, fit


def _counts(spec: FitSpec, table: Table) -> Floats | None:
    if not spec.count:
        note_unnamed_count(table)
        return None
    counts = table.numbers(spec.count)
    for row in np.flatnonzero(~is_count(counts)).tolist():
        raise InputError(
            f"{table.place(row, spec.count)}: a count must be a whole number from 0 to {MOST_COUNT:,}, "
            f"but is {_shown(counts[row])}"
        )
    return counts


def _entry_ages(spec: FitSpec, table: Table, lives: Floats) -> Floats | None:
    """An empty cell is a unit that was watched from new."""
    if not spec.entry:
        note_unnamed_entry(table, spec.column, lives)
        return None
    ages = table.numbers(spec.entry)
    for row in np.flatnonzero((ages < 0) | (ages > lives)).tolist():
        raise InputError(
            f"{table.place(row, spec.entry)}: an age at entry must lie between 0 and the lifetime of {lives[row]:g}, "
            f"but is {ages[row]:g}; both are counted from when the unit was new"
        )
    return np.nan_to_num(ages)


def _shown(number: float) -> str:
    return "empty" if np.isnan(number) else f"{number:g}"


def censored_rows(spec: FitSpec, table: Table, column: str) -> NDArray[np.bool_]:
    """A column of flags means what its key says. Words mean the same under `failed` and `censored`."""
    own = dict.fromkeys(spec.failed_words, False) | dict.fromkeys(spec.censored_words, True)
    flags = table.flags(column)
    if not own and None not in flags:
        return np.array(flags) != bool(spec.failed)
    index, texts = NameIndex(own), table.texts(column)
    meanings = {}
    for text in dict.fromkeys(texts):
        word = index.find(text)
        meanings[text] = IS_CENSORED.get(header_key(text)) if word is None else own[word]
    if strange := [row for row, text in enumerate(texts) if meanings[text] is None]:
        row = next((row for row in strange if flags[row] is None), strange[0])
        raise InputError(
            f"{table.place(row, column)}: {texts[row]!r} does not say whether the unit failed; fill the column "
            "with 1 and 0, true and false, yes and no, or failed and suspended, or list your own words under "
            "failed_words and censored_words"
        )
    return np.array([meanings[text] for text in texts])
