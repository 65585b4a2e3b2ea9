import numpy as np
import pandas as pd
import pytest

from jaxplan.forecasts import read_forecasts

WIDE = pd.DataFrame({"id": [1, 1, 2], "part": ["fan", "pump", "fan"], "a": [0.1, 0.2, 0.3], "b": [0.5, 0.6, 0.9]})
LONG = WIDE.rename(columns={"a": 1, "b": 2}).melt(["id", "part"], var_name="t", value_name="p")


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (WIDE, {"quantiles": {"a": 0.1, "b": 0.9}}),
        (WIDE, {"interval": {"lower": "a", "upper": "b", "level": 0.8}}),
        (WIDE, {"mean": "b", "std": 0.2, "elapsed": "a"}),
        (WIDE, {"probabilities": {"a": 1, "b": 2}}),
        (WIDE, {"survival": {"b": 1, "a": 2}}),
        (LONG, {"samples": "p"}),
        (LONG, {"probabilities": "p", "time": "t"}),
        (LONG.drop(index=4), {"mean": "p", "std": 0.2, "latest": "t"}),
    ],
)
def test_each_component_is_read_as_if_it_had_a_table_of_its_own(table, keys):
    curves = read_forecasts(table, id="id", component="part", step=0.2, **keys)
    assert set(curves) == {("1", "fan"), ("1", "pump"), ("2", "fan")}
    for (asset, part), curve in curves.items():
        alone = read_forecasts(table[table.part == part], id="id", step=0.2, **keys)[asset]
        assert np.array_equal(curve.cumulative(12), alone.cumulative(12))


def test_with_a_column_for_each_asset_one_that_lacks_a_component_leaves_it_empty():
    table = LONG.pivot(index=["part", "t"], columns="id", values="p").reset_index()
    curves = read_forecasts(table, component="part", time="t", probabilities=True)
    assert {unit: curve.probability(2) for unit, curve in curves.items()} == pytest.approx(
        {("1", "fan"): 0.5, ("1", "pump"): 0.6, ("2", "fan"): 0.9}
    )


@pytest.mark.parametrize("keys", [{"samples": "b"}, {"mean": "b", "std": 1, "latest": "a"}])
def test_components_that_would_be_pooled_or_dropped_are_pointed_out(keys):
    with pytest.warns(UserWarning, match='write component = "part"'):
        read_forecasts(WIDE, id="id", **keys)


def test_what_was_mended_names_the_component():
    with pytest.warns(UserWarning, match=r"for 3 components \(1/fan, 1/pump, 2/fan\)"):
        read_forecasts(WIDE, id="id", component="part", quantiles={"b": 0.1, "a": 0.9})
