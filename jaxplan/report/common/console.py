"""A rich console that is safe for users' text."""

from typing import Any

from rich.console import Console


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit with status 1, which here means a broken rule."""
        self.quiet = True
        raise BrokenPipeError


def plain_console(**options: Any) -> Console:
    """A console that prints strings as they are: no markup, emoji codes or highlighting."""
    return _Console(markup=False, emoji=False, highlight=False, **options)
