"""Plan maintenance and missions together for a fleet.

Names load on first use, so importing the package is instant and leaves JAX alone.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxplan import source  # noqa: F401  (it notes the source's state before anything else is read)

__version__ = "0.2.0"

_HOMES = {
    "Backtest": "planning.backtest.outcome",
    "Component": "model.components",
    "Cost": "model.cost",
    "Comparison": "planning.policies.compare",
    "Evaluation": "model.cost",
    "InputError": "errors",
    "Problem": "model.problem",
    "Progress": "model.result",
    "Result": "model.result",
    "Replanned": "planning.replan.resume",
    "Settings": "search.settings",
    "Simulation": "planning.simulate",
    "Weibull": "model.curves",
    "backtest": "planning.backtest.loop",
    "compare": "planning.policies.compare",
    "diagnose": "model.diagnosis",
    "evaluate": "model.cost",
    "generate": "synthetic",
    "load": "io.problem",
    "load_plan": "io.plans",
    "load_result": "io.result_file",
    "problem_from_dict": "io.problem",
    "replan": "planning.replan.resume",
    "save_backtest": "report.backtest.files",
    "save_problem": "io.problem",
    "save_result": "report.plan.folder",
    "simulate": "planning.simulate",
    "solve": "search.solve",
    "sweep": "studies.sweep",
    "sweep_backtests": "studies.backtests",
}

_MODULES = ("engine", "forecasts")


def _load(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"jaxplan.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'jaxplan' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"jaxplan.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted([*_HOMES, *_MODULES])


if TYPE_CHECKING:  # the same names, for type checkers and editors
    from jaxplan import engine as engine
    from jaxplan import forecasts as forecasts
    from jaxplan.errors import InputError as InputError
    from jaxplan.io.plans import load_plan as load_plan
    from jaxplan.io.problem import load as load
    from jaxplan.io.problem import problem_from_dict as problem_from_dict
    from jaxplan.io.problem import save_problem as save_problem
    from jaxplan.io.result_file import load_result as load_result
    from jaxplan.model.components import Component as Component
    from jaxplan.model.cost import Cost as Cost
    from jaxplan.model.cost import Evaluation as Evaluation
    from jaxplan.model.cost import evaluate as evaluate
    from jaxplan.model.curves import Weibull as Weibull
    from jaxplan.model.diagnosis import diagnose as diagnose
    from jaxplan.model.problem import Problem as Problem
    from jaxplan.model.result import Progress as Progress
    from jaxplan.model.result import Result as Result
    from jaxplan.planning.backtest.loop import backtest as backtest
    from jaxplan.planning.backtest.outcome import Backtest as Backtest
    from jaxplan.planning.policies.compare import Comparison as Comparison
    from jaxplan.planning.policies.compare import compare as compare
    from jaxplan.planning.replan.resume import Replanned as Replanned
    from jaxplan.planning.replan.resume import replan as replan
    from jaxplan.planning.simulate import Simulation as Simulation
    from jaxplan.planning.simulate import simulate as simulate
    from jaxplan.report.backtest.files import save_backtest as save_backtest
    from jaxplan.report.plan.folder import save_result as save_result
    from jaxplan.search.settings import Settings as Settings
    from jaxplan.search.solve import solve as solve
    from jaxplan.studies.backtests import sweep_backtests as sweep_backtests
    from jaxplan.studies.sweep import sweep as sweep
    from jaxplan.synthetic import generate as generate
else:  # unseen by them, so that they still catch a misspelt name
    __all__, __getattr__ = __dir__(), _load
