"""The exceptions for bad input and for a run cut short, and help in wording them."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from simulator.vocabulary import advice_on_name, bare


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
    """Name the known word that was meant, or all of them when that cannot be told.

    >>> suggest("spred", ["model", "spread"])
    "did you mean 'spread'?"
    >>> suggest("x", ["model", "spread"])
    'use one of model, spread'
    >>> suggest("orc", ["mrc", "egc", "zf"])
    "that is called 'zf' here"
    """
    choices = list(known)
    if advice := advice_on_name(found, choices):
        return advice
    near = misspelt_word(found, choices)
    return f"did you mean {near!r}?" if near else f"use one of {', '.join(choices)}"


def misspelt_word(found: str, known: Iterable[str]) -> str | None:
    """The known word of which ``found`` is a misspelling or a part, if there is one.

    A word that only looks alike, or that holds another number, means something else.

    >>> misspelt_word("qspk", ["bpsk", "qpsk"]), misspelt_word("sinr", ["ber", "sinr_db"])
    ('qpsk', 'sinr_db')
    >>> misspelt_word("golay", ["gold"]), misspelt_word("1024qam", ["64qam"])
    (None, None)
    """
    word = bare(found)
    choices = {bare(each): each for each in known}
    for other, choice in choices.items():
        if sorted(word) == sorted(other) and _numbers(word) == _numbers(other):
            return choice
    for other in get_close_matches(word, choices, n=5, cutoff=0.5):
        if _numbers(word) and _numbers(word) != _numbers(other):
            continue
        is_part = len(word) >= 3 and (other.startswith(word) or other.endswith(word))
        if is_part or get_close_matches(word, [other], cutoff=0.8):
            return choices[other]
    return None


def _numbers(word: str) -> list[str]:
    return re.findall("[1-9][0-9]*", word)
