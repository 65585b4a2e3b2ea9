"""Whether the source on disk is still the source that this process imported."""

import os

_PACKAGE = os.path.dirname(__file__)


def _stamps() -> dict[str, tuple[int, int, int]]:
    stamps = {}
    for folder, _, names in os.walk(_PACKAGE):
        for path in (os.path.join(folder, name) for name in names if name.endswith(".py")):
            try:
                status = os.stat(path)
            except OSError:  # it is being replaced
                continue
            stamps[path] = status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return stamps


_AT_IMPORT = _stamps()


def as_imported() -> bytes | None:
    """All of jaxplan's source, or None if an upgrade or an edit has changed it since jaxplan was imported."""
    parts = []
    try:
        for path in sorted(_AT_IMPORT):
            with open(path, "rb") as file:
                parts.append(file.read())
    except OSError:
        return None
    return b"".join(parts) if parts and _stamps() == _AT_IMPORT else None
