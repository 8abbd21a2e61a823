"""The exceptions for bad input and for a run cut short, and help in wording them."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """The input cannot be used. The message says what was found and how to fix it.

    Args:
        message: What was found, and how to fix it.
        key: The option at fault, if there is one, so that a caller can add its file and line.
            It is kept as the attribute ``key``.

    >>> import simulator
    >>> try:
    ...     simulator.load_results("nowhere")
    ... except simulator.InputError as error:
    ...     print(error)
    nowhere holds no run.json; name the folder that 'mccdma run' wrote
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle with all attributes, whatever arguments the constructor of a subclass takes."""
        return _rebuilt, (type(self), self.args), self.__dict__


def _rebuilt(kind: type[InputError], args: tuple[Any, ...]) -> InputError:
    return kind.__new__(kind, *args)


class TooManyUsers(InputError):
    """A set can hold only ``capacity`` codes, and there are more users."""

    def __init__(self, capacity: int, message: str) -> None:
        super().__init__(message, "users")
        self.capacity = capacity


class RunError(RuntimeError):
    """A run could not go on, as when a disk fills or a cluster is lost. It can be resumed.

    The input was not at fault, so this is not an `InputError`. Stored progress is kept, and the
    same call carries on from it.

    >>> issubclass(RunError, RuntimeError), issubclass(RunError, InputError)
    (True, False)
    """


def suggest(found: str, known: Iterable[str]) -> str:
    """Name the nearest of the known words, or all of them when none is near.

    >>> suggest("spred", ["model", "spread"])
    "did you mean 'spread'?"
    >>> suggest("x", ["model", "spread"])
    'use one of model, spread'
    """
    choices = list(known)
    near = get_close_matches(found.lower(), choices, n=1)
    return f"did you mean {near[0]!r}?" if near else f"use one of {', '.join(choices)}"
