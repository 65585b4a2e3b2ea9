"""`jaxplan generate`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxplan.cli.common import note
from jaxplan.cli.example import would_replace
from jaxplan.errors import InputError, unknown

FORMATS = ("toml", "json", "yaml")


def command(
    assets: Annotated[int, typer.Option(metavar="N", help="Assets in the fleet.")] = 100,
    periods: Annotated[int, typer.Option(metavar="N", help="Periods in the horizon.")] = 52,
    missions: Annotated[int, typer.Option(metavar="N", help="Mission types.")] = 4,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same fleet.")] = 0,
    risk: Annotated[str, typer.Option(metavar="union|expected", help="How failures are costed.")] = "union",
    depot: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Depot room as a share of the fleet: 0.05, or 0.15 with wear.")
    ] = None,
    load: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Mean demand as a share of the fleet: 0.88, or 0.72 with wear."),
    ] = None,
    limits: Annotated[float, typer.Option(metavar="SHARE", help="The share of assets that have flight limits.")] = 0.1,
    bans: Annotated[bool, typer.Option(help="Ban some asset types from some missions.")] = True,
    wear: Annotated[bool, typer.Option("--wear", help="Add wear, long visits, an end margin and pins.")] = False,
    rules: Annotated[
        bool, typer.Option("--rules", help="Add limits on wear, calendar time and risk, two depots, and jobs.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Write here instead of to standard output.")
    ] = None,
    style: Annotated[
        str | None, typer.Option("--format", metavar="|".join(FORMATS), help="By default the file's suffix, or JSON.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a file that holds something else.")] = False,
) -> None:
    """Write a seeded synthetic fleet as a problem file.

    It has a scarce depot, seasonal demand, bans and limits.
    """
    from jaxplan.synthetic import generate_dict
    from jaxplan.tables.atomic import write_text

    style = _choose_format(style, out)
    data = generate_dict(
        assets,
        periods,
        missions,
        seed,
        risk=risk,
        depot=depot,
        load=load,
        limits=limits,
        bans=bans,
        wear=wear,
        rules=rules,
    )
    text = {"toml": _as_toml, "json": _as_json, "yaml": _as_yaml}[style](data)
    if out is None:
        sys.stdout.write(text)
        return
    if not force and would_replace(out, text.encode()):
        raise InputError(f"{out}: exists and holds something else; pass --force to replace it")
    write_text(out, text)
    note(f"Wrote {out}: {assets:,} assets, {periods:,} periods, {missions} mission types")


def _choose_format(style: str | None, out: Path | None) -> str:
    suffix = out.suffix.lower().lstrip(".").replace("yml", "yaml") if out else None
    if style is None:
        if suffix is not None and suffix not in FORMATS:
            raise InputError(f"{out}: the name must end in .toml, .json or .yaml, or else pass --format")
        return suffix or "json"
    if style not in FORMATS:
        raise InputError(f"--format: {unknown('format', style, FORMATS)}")
    if suffix in FORMATS and suffix != style:
        raise InputError(f"{out}: the name says {suffix}, but --format says {style}")
    return style


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _as_json(data: dict[str, Any]) -> str:
    """One line for each asset, mission, depot and pin."""

    def entry(value: Any) -> str:
        if _is_records(value):
            return "[\n" + ",\n".join(f"    {json.dumps(record)}" for record in value) + "\n  ]"
        return json.dumps(value)

    return "{\n" + ",\n".join(f'  "{key}": {entry(value)}' for key, value in data.items()) + "\n}\n"


def _as_toml(data: dict[str, Any]) -> str:
    """A generated fleet's keys are bare words, and JSON spells its other values as TOML does."""

    def pairs(table: dict[str, Any]) -> list[str]:
        return [
            f"{key} = {{ {', '.join(pairs(value))} }}" if isinstance(value, dict) else f"{key} = {json.dumps(value)}"
            for key, value in table.items()
            if not _is_records(value)
        ]

    lines = pairs(data)
    for key, value in data.items():
        for record in value if _is_records(value) else ():
            lines += ["", f"[[{key}]]", *pairs(record)]
    return "\n".join(lines) + "\n"


def _as_yaml(data: dict[str, Any]) -> str:
    import yaml

    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(data, Dumper=dumper, sort_keys=False, default_flow_style=None, width=120)
