"""How long ago each forecast was made."""

from collections.abc import Collection, Mapping

from jaxplan.errors import InputError, some
from jaxplan.forecasts.spec import ForecastsSpec
from jaxplan.forecasts.units import Groups, Unit
from jaxplan.tables.columns import Table
from jaxplan.tables.dates import Calendar, lone_moment, looks_like_date


def elapsed_by_unit(
    spec: ForecastsSpec, table: Table, groups: Groups, calendar: Calendar | None, wears: Collection[float]
) -> dict[Unit, float]:
    """The cycles or hours that each unit has run since its forecast, where a key says. Old forecasts get a warning.

    `wears` are the ages that a period can add in the problem.
    """
    if spec.elapsed is not None:
        return _amounts(table, "elapsed", spec.elapsed, groups)
    if spec.made_on is not None:
        if calendar is None:
            raise InputError("made_on: the periods have no dates; give start_date and period_length, or use elapsed")
        ages = _days_old(table, spec.made_on, groups, calendar)
        wear = dict.fromkeys(ages, 1.0)
        if spec.wear_since is not None:
            wear = _amounts(table, "wear_since", spec.wear_since, groups)
        elif set(wears) - {1} and (old := {unit: days for unit, days in ages.items() if days > 0}):
            own = some([f"{amount:g}" for amount in sorted(set(wears))], 4)
            table.note(
                f"aged forecasts by a wear of 1 a period, though the problem's wears are {own}: {_listed(old)} "
                "(name a column of the use since each forecast as `elapsed`, or give a usual period's wear, "
                f"as in wear_since = {max(wears):g})"
            )
        return {unit: max(days, 0) / calendar.period_days * spec.step * wear[unit] for unit, days in ages.items()}
    if spec.latest and calendar and looks_like_date(table.texts(spec.latest)[0]):
        ages = _days_old(table, spec.latest, groups, calendar)
        if old := {unit: days for unit, days in ages.items() if days > calendar.period_days}:
            table.note(
                f"took forecasts made more than a period before period 1 as made on its first day: {_listed(old)} "
                f'(to age them, write made_on = "{spec.latest}")'
            )
    return {}


def _amounts(table: Table, key: str, given: str | float, groups: Groups) -> dict[Unit, float]:
    """Each unit's value of a key that is a column or one number."""
    values = table.numbers_or_constant(given)
    for rows in groups.values():
        for row in rows:
            if not 0 <= values[row] < float("inf"):
                raise InputError(f"{table.place(row)}: {key} must be finite and 0 or more, not {values[row]:g}")
    return _one_each(table, key, values.tolist(), groups)


def _days_old(table: Table, made_on: str, groups: Groups, calendar: Calendar) -> dict[Unit, float]:
    """Each forecast's age when period 1 begins. `made_on` is a column of dates, or one date."""
    if looks_like_date(made_on) and not table.has(made_on):
        moments = [lone_moment(made_on)] * len(table.rows)
    else:
        moments = table.moments(made_on)
    ages = _one_each(table, "made_on", [(calendar.starts[0] - moment.date()).days for moment in moments], groups)
    if late := {unit: -days for unit, days in ages.items() if -days >= calendar.period_days}:
        table.note(f"took forecasts made after period 1 as made on its first day: {_listed(late)}")
    return ages


def _one_each(table: Table, key: str, values: list[float], groups: Groups) -> dict[Unit, float]:
    for unit, rows in groups.items():
        if others := [row for row in rows if values[row] != values[rows[0]]]:
            raise InputError(
                f"{table.place(others[0])}, {unit.label}: {key} differs from that of row "
                f"{table.row_numbers[rows[0]]}; choose one forecast with `latest` or `where`"
            )
    return {unit: values[rows[0]] for unit, rows in groups.items()}


def _listed(days: Mapping[Unit, float]) -> str:
    return some([f"{unit} ({days[unit]:,g} days)" for unit in sorted(days, key=days.__getitem__, reverse=True)], 5)
