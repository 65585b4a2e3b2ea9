"""Record a release: its public surface, and a sample of everything that users store.

Run it once, with the release first on the path, and commit the folder:

    python tests/released/record.py tests/released/0.1.0
"""

import inspect
import json
import re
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

    facts = {"fingerprint": fleet.fingerprint, "study": STUDY, "checkpoints": {}}
    for name, settings in CHECKPOINTS.items():
        result = jaxplan.solve(fleet, checkpoint=folder / name, **settings)
        facts["checkpoints"][name] = {"settings": settings, "total": result.cost.total, "plan": result.plan}
    (folder / "facts.json").write_text(json.dumps(facts) + "\n")

    def halfway(tally):
        if tally.done == 2:
            raise KeyboardInterrupt

    try:
        jaxplan.sweep(problems=[fleet], **STUDY, out=folder / "sweep", batch_size=1, devices=1, progress=halfway)
    except KeyboardInterrupt:
        (folder / "sweep" / ".sweep.lock").unlink(missing_ok=True)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
