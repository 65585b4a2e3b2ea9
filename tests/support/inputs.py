"""A small problem as the keys of a file, for the readers' tests to vary."""

import pytest

from jaxplan import InputError

LIFE = {"weibull": {"scale": 9, "shape": 2}}


def problem_keys(**changes):
    """Two assets, three periods and two missions. A change to None leaves a key out."""
    keys = {
        "periods": 3,
        "capacity": 1,
        "missions": [
            {"name": "survey", "demand": [1, 0, 2], "miss_cost": 300000},
            {"name": "lift", "demand": 1, "miss_cost": 500.5},
        ],
        "defaults": {"failure_cost": 1200, "maintenance_cost": 100, "before": LIFE, "after": LIFE},
        "assets": [{"name": "A", "type": "small"}, {"name": "B", "type": "large"}],
    }
    return {key: value for key, value in (keys | changes).items() if value is not None}


def refusal(function, *args, **kwargs):
    """The message with which `function` refuses these arguments."""
    with pytest.raises(InputError) as caught:
        function(*args, **kwargs)
    return str(caught.value)


def written(folder, content, name="t.csv"):
    """The path of a new file with this text or these bytes."""
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name
