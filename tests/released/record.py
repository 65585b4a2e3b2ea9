"""Record a release: its public surface, and a sample of everything that users store.

Run it once, with the release first on the path, and commit the folder:

    python tests/released/record.py tests/released/0.2.0
"""

import inspect
import json
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import typer

import jaxplan
from jaxplan.cli import app

MODULES = (
    "jaxplan",
    "jaxplan.engine",
    "jaxplan.forecasts",
    "jaxplan.io.results",
    "jaxplan.model.diagnosis",
    "jaxplan.report.plots",
    "jaxplan.report.sweep_plots",
    "jaxplan.studies.compare",
    "jaxplan.studies.sweep",
)
OPAQUE = {"Tables": ["layout"]}
"""Classes that only jaxplan builds, and their public attributes."""

CHECKPOINTS = {
    "ga": {"method": "ga", "population": 16, "generations": 20},
    "ga-islands": {"method": "ga", "population": 16, "islands": 2, "generations": 30},
    "memetic": {"gap": 0, "generations": 20},
    "memetic-first-round": {"gap": 0, "islands": 1, "generations": 5},
}
RULED_CHECKPOINTS = {"memetic-rules": {"gap": 0, "generations": 25}, "ga-rules": CHECKPOINTS["ga"]}
BACKTEST = {"horizon": 4, "seeds": 2, "generations": 2}
STUDY = {"seeds": 2, "grid": {"method": ["ga"], "population": [16], "generations": [5], "capacity": [1, 2]}}


def parameters(function):
    """Each parameter as [name, kind, default], where a required one has no default."""
    found = []
    for p in inspect.signature(function).parameters.values():
        plain = isinstance(p.default, str | int | float | None)
        found.append([p.name, p.kind.name, *([] if p.default is p.empty else [p.default if plain else "..."])])
    return found


def describe(name, value):
    """The callables that a public name offers, with their parameters; other attributes have None."""
    if not inspect.isclass(value):
        return {name: parameters(value) if callable(value) else None}
    if value.__name__ in OPAQUE:
        return {name: None} | {f"{name}.{key}": None for key in OPAQUE[value.__name__]}
    own = [base for base in value.__mro__ if base.__module__.startswith("jaxplan")]
    keys = {key for base in own for key in (*vars(base), *inspect.get_annotations(base)) if key[0] != "_"}
    members = {key: getattr(value, key, None) for key in sorted(keys)}
    methods = {
        f"{name}.{key}": parameters(m) if inspect.isroutine(m) and callable(m) else None for key, m in members.items()
    }
    return {name: None if issubclass(value, Exception) else parameters(value)} | methods


def python_surface(wanted=None):
    """The public names of each module, or those of them that `wanted` lists."""
    surface = {}
    for path in wanted or MODULES:
        module = import_module(path)
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == path]
        names = [key for key in wanted[path] if "." not in key] if wanted else getattr(module, "__all__", own)
        surface[path] = {}
        for name in names:
            if name[0] != "_" and hasattr(module, name):
                surface[path] |= describe(name, getattr(module, name))
    return surface


def command_surface():
    """Each command's arguments in order, then its flags, as [name, kind, default]."""

    def entries(p):
        default = [] if p.required else [p.default if isinstance(p.default, str | int | float | None) else "..."]
        if p.param_type_name == "argument":
            return [[p.metavar or p.name, "POSITIONAL_ONLY", *default]]
        return [[flag, "KEYWORD_ONLY", *default] for flag in (*p.opts, *p.secondary_opts)]

    group = typer.main.get_command(app)
    commands = {"jaxplan": group, **group.commands}
    return {name: [entry for p in command.params for entry in entries(p)] for name, command in commands.items()}


def record_backtests(folder):
    """A history, and the folders of one backtest of it and of a grid."""
    lives = {"U1": 40, "U2": 55, "U3": 70, "U4": 62}
    rows = [{"unit": u, "age": a, "rul": life - a, "sd": 8} for u, life in lives.items() for a in range(0, life + 1, 5)]
    (folder / "history.csv").write_text(
        "".join(",".join(map(str, row)) + "\n" for row in [rows[0], *map(dict.values, rows)])
    )
    keys = {
        "periods": 10,
        "capacity": 1,
        "risk": "expected",
        "missions": [{"name": "line", "demand": 2, "miss_cost": 300}],
        "assets": [{"name": name} for name in "ABC"],
        "defaults": {"failure_cost": 1000, "maintenance_cost": 100},
        "history": {"file": "history.csv", "id": "unit", "age": "age", "step": 10, "mean": "rul", "std": "sd"},
    }
    (folder / "history.json").write_text(json.dumps(keys) + "\n")
    flags = [word for key, value in BACKTEST.items() for word in (f"--{key}", str(value))]
    for name, more in (("backtest", []), ("backtests", ["--every", "1,2"])):
        command = [sys.executable, "-m", "jaxplan", "backtest", "history.json", *flags, *more, "--out", name, "-q"]
        subprocess.run(command, cwd=folder, check=True)
    for page in folder.rglob("backtest.html"):
        page.unlink()


def record(folder):
    folder.mkdir()
    text = json.dumps({"python": python_surface(), "commands": command_surface()}, indent=1)
    (folder / "surface.json").write_text(re.sub(r"\n {4,}|\n {3}(?=\])", "", text) + "\n")

    fleet = jaxplan.generate(6, 9, 2, seed=1, limits=0.5, wear=True)
    fleet = fleet.replace(under_way=[0, 0, 1, 0, 0, 0], capacity=2)
    for suffix in ("toml", "json", "yaml"):
        jaxplan.save_problem(fleet, folder / f"problem.{suffix}")
    jaxplan.save_result(jaxplan.solve(fleet), folder / "result")
    (folder / "result" / "report.html").unlink()  # nothing reads it back

    ruled = jaxplan.generate(7, 10, 6, seed=2, wear=True, rules=True)
    jaxplan.save_problem(ruled, folder / "rules.json")
    jaxplan.save_result(jaxplan.solve(ruled), folder / "rules-result")
    (folder / "rules-result" / "report.html").unlink()
    tiny = jaxplan.generate(2, 4, 1, seed=3)
    jaxplan.save_problem(tiny, folder / "tiny.json")

    facts = {"fingerprint": fleet.fingerprint, "rules": ruled.fingerprint, "study": STUDY, "checkpoints": {}}
    for file, problem, checkpoints in (
        ("problem.json", fleet, CHECKPOINTS),
        ("rules.json", ruled, RULED_CHECKPOINTS),
        ("tiny.json", tiny, {"exhaustive": {"method": "exhaustive", "generations": 3}}),
    ):
        for name, settings in checkpoints.items():
            result = jaxplan.solve(problem, checkpoint=folder / name, **settings)
            found = {"total": result.cost.total, "plan": result.plan, "bound": result.bound}
            facts["checkpoints"][name] = {"problem": file, "settings": settings, **found}
    (folder / "facts.json").write_text(json.dumps(facts) + "\n")
    record_backtests(folder)

    def halfway(tally):
        if tally.done == 2:
            raise KeyboardInterrupt

    try:
        jaxplan.sweep(problems=[fleet], **STUDY, out=folder / "sweep", batch_size=1, devices=1, progress=halfway)
    except KeyboardInterrupt:
        (folder / "sweep" / ".sweep.lock").unlink(missing_ok=True)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
