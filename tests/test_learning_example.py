import runpy
from pathlib import Path

EXAMPLE = Path(__file__).parents[1] / "configs" / "learning" / "train_forecaster.py"


def test_either_loss_trains_a_forecaster_whose_plans_are_cheaper(capsys):
    costs = runpy.run_path(str(EXAMPLE))["main"](["--seeds", "2", "--fleets", "32", "--steps", "25", "--bend", "0"])
    for loss in ("forecast error", "plan cost"):
        assert (costs["the true curves"] < costs[loss]).all() and (costs[loss] < costs["no training"]).all()
    assert "95% interval" in capsys.readouterr().out
