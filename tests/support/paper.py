"""The paper's scenarios, from `configs/`, and their optimal costs."""

from pathlib import Path

import jaxplan

CONFIGS = Path(__file__).parents[2] / "configs"
CASE_1 = {"case1-base": 1409.20, "case1-s1": 1774.80, "case1-s2": 13784.0, "case1-s3": 13192.0}
CASE_2 = {"case2-s1": 22151.25, "case2-s2": 25102.64, "case2-s3": 22491.66}


def scenario(name):
    return jaxplan.load(CONFIGS / f"{name}.toml")
