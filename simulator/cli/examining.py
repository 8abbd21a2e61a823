"""The commands that examine and convert code files."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
