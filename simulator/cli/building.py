"""The commands that make code sets."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
