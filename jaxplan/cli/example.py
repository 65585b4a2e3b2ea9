"""`jaxplan example`."""

import posixpath
import re
from itertools import takewhile
from pathlib import Path
from typing import Annotated

import typer

from jaxplan.cli.common import note
from jaxplan.errors import InputError, some, unknown

_DOCUMENTS = (".toml", ".yaml", ".json")


def command(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Examples to write; all of them by default.")
    ] = None,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write to.")] = Path("configs"),
    only_list: Annotated[bool, typer.Option("--list", help="List the examples and write nothing.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace files that you have changed.")] = False,
) -> None:
    """Write out the example problems and studies.

    A named example comes with the files that it refers to.
    """
    from jaxplan.tables.atomic import write_bytes

    files = shipped()
    chosen = _with_references([path for name in names for path in _named(name, files)], files) if names else list(files)
    if only_list:
        titles = {_stem(path): _title(files[path]) for path in chosen if path.endswith(_DOCUMENTS)}
        for name, title in titles.items():
            print(f"{name:<{max(map(len, titles))}}  {title}".rstrip())
        return
    if not force and (changed := [out / path for path in chosen if would_replace(out / path, files[path])]):
        raise InputError(
            f"{some(changed)}: not the same as the example, so nothing was written; "
            "pass --force to replace, or --out for another folder"
        )
    for path in chosen:
        if not (out / path).is_file() or would_replace(out / path, files[path]):
            write_bytes(out / path, files[path])
        print(out / path)
    if not names:
        note(f"Try: jaxplan solve {out / 'fleet.toml'}")


def would_replace(path: Path, data: bytes) -> bool:
    """Whether writing `data` to `path` would lose what is there."""
    return (
        path.is_file() and path.stat().st_size > 0 and (path.stat().st_size != len(data) or path.read_bytes() != data)
    )


def shipped() -> dict[str, bytes]:
    """Each example file by its relative path. A wheel holds them inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parent.parent
    for root in (package / "configs", package.parent / "configs"):
        if root.is_dir():
            paths = sorted((path.relative_to(root) for path in root.rglob("*") if path.is_file()), key=_shallow_first)
            return {
                path.as_posix(): (root / path).read_bytes()
                for path in paths
                if not any(part.startswith((".", "__")) for part in path.parts)
            }
    raise InputError(f"{package}: this installation has no examples; install jaxplan again")


def _shallow_first(path: Path) -> tuple[tuple[str, ...], str]:
    return path.parent.parts, path.name


def _stem(path: str) -> str:
    return posixpath.splitext(path)[0]


def _named(name: str, files: dict[str, bytes]) -> list[str]:
    """The files that a name stands for: one file, with or without its suffix and folder, or a whole folder."""
    name = name.removeprefix("configs/").rstrip("/")
    found = [path for path in files if name in (path, _stem(path)) or path.startswith(f"{name}/")]
    found = found or [path for path in files if path.endswith(f"/{name}") or _stem(path).endswith(f"/{name}")]
    if not found:
        raise InputError(unknown("example", name, (_stem(path) for path in files if path.endswith(_DOCUMENTS))))
    return found


def _with_references(paths: list[str], files: dict[str, bytes]) -> list[str]:
    """`paths`, and every example file that they name in quotes, directly or through another."""
    found = list(dict.fromkeys(paths))
    for path in found:  # the list grows as it is read
        for quoted in re.findall(r'"([^"\n]+)"', files[path].decode()) if path.endswith(_DOCUMENTS) else ():
            target = posixpath.normpath(posixpath.join(posixpath.dirname(path), quoted))
            if target in files and target not in found:
                found.append(target)
    return found


def _title(data: bytes) -> str:
    """The first sentence of a file's opening comment."""
    comment = takewhile(lambda line: line.startswith("# "), data.decode().splitlines())
    return re.split(r"(?<=[.?]) ", " ".join(line[2:] for line in comment))[0]
