"""Problems in a configuration, gathered so that all of them are reported at once."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from simulator.config.limits import MOST_SHOWN
from simulator.errors import InputError


@dataclass(frozen=True)
class Problem:
    """Something wrong with a configuration.

    Attributes:
        key: The dotted key to change.
        message: What was found there, and how to fix it.
        depends_on: The dotted keys whose values led to it.
    """

    key: str
    message: str
    depends_on: tuple[str, ...] = field(default=(), compare=False)


@dataclass
class Origin:
    """Where each key of a configuration came from.

    Attributes:
        name: The file, as the user named it.
        lines: The line of each dotted key.
        overridden: The keys that were set from outside the file.
    """

    name: str
    lines: dict[str, int] = field(default_factory=dict)
    overridden: list[str] = field(default_factory=list)

    def refuse(self, problems: Iterable[Problem]) -> InputError:
        """One error that lists the problems in the order of the file."""
        ordered = sorted(dict.fromkeys(problems), key=lambda problem: self._line(problem.key))
        lines = [self._describe(problem) for problem in ordered[:MOST_SHOWN]]
        if len(ordered) > MOST_SHOWN:
            lines.append(f"and {len(ordered) - MOST_SHOWN} more")
        return InputError("\n".join(lines), ordered[0].key)

    def _line(self, key: str) -> int:
        """The key's line; for a key that is missing, that of the section that lacks it."""
        while key and key not in self.lines:
            key = key.rpartition(".")[0]
        return self.lines.get(key, 0)

    def _describe(self, problem: Problem) -> str:
        key = problem.key.removeprefix("sweep.")
        if any(f"{key}.".startswith(f"{each.removeprefix('sweep.')}.") for each in self.overridden):
            place = f"{self.name}, set from outside"
        elif line := self._line(problem.key):
            place = f"{self.name}, line {line}"
        else:
            place = self.name
        return ": ".join(filter(None, [place, problem.key[:120], problem.message]))
