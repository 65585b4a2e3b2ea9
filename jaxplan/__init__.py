"""Plan maintenance and missions together for a fleet.

Names load on first use, so importing the package is instant and leaves JAX alone.
"""

from importlib import import_module
from typing import Any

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

__all__ = sorted([*_HOMES, *_MODULES])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"jaxplan.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'jaxplan' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"jaxplan.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
