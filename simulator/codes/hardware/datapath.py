"""Sort a function's terms into the gates and adders that evaluate it modulo q.

Two terms of weight q/2 cancel, so these need only a parity. The others are added. Where q is a
power of two the adder wraps round by itself; otherwise it is wide enough for the largest sum, from
which q 2^j is then taken wherever it fits, for falling j.
"""

from dataclasses import dataclass
from itertools import pairwise

from simulator.codes.boolean.function import Monomial, term_text
from simulator.codes.constructions.quadratic import Construction


@dataclass(frozen=True)
class Term:
    """One term of the function.

    Attributes:
        gate: The AND of its variables in Verilog, or nothing for the constant.
        weight: Its coefficient, from 1 to q - 1.
        remark: The term as it is typed, and its place in the graph.
    """

    gate: str
    weight: int
    remark: str


@dataclass(frozen=True)
class Datapath:
    """The circuit for one function.

    Attributes:
        halves: The terms of weight q/2, with the path's edges first and in its order.
        addends: The other terms.
        wraps: Whether q is a power of two.
        sum_bits: The width of the sum of the addends.
        multiples: The multiples of q to take from that sum, in order.
    """

    halves: tuple[Term, ...]
    addends: tuple[Term, ...]
    wraps: bool
    sum_bits: int
    multiples: tuple[int, ...]


def datapath_of(construction: Construction) -> Datapath:
    """The circuit for a construction's function.

    >>> from simulator.codes import construct
    >>> circuit = datapath_of(construct("3x0x1 + 5x0 + 5x1 + 4", q=6))
    >>> [term.gate for term in circuit.halves], circuit.sum_bits, circuit.multiples
    (['y[0] & y[1]'], 4, (12, 6))
    """
    q = construction.function.q
    weights = dict(construction.function.terms)
    path = [(min(edge), max(edge)) for edge in pairwise(construction.partition.path)]

    def term(monomial: Monomial) -> Term:
        role = ("constant", "linear", "edge to a deleted vertex")[len(monomial)]
        text = term_text(monomial, weights[monomial])
        return Term(
            " & ".join(f"y[{variable}]" for variable in monomial),
            weights[monomial],
            f"{text}, {'edge of the path' if monomial in path else role}",
        )

    terms = [term(monomial) for monomial in dict.fromkeys([*path, *weights])]
    halves = tuple(each for each in terms if 2 * each.weight == q)
    addends = tuple(each for each in terms if 2 * each.weight != q)
    wraps = q.bit_count() == 1
    largest = q - 1 if wraps else max(q - 1, sum(each.weight for each in addends))
    multiples = tuple(q << j for j in reversed(range((largest // q).bit_length())))
    return Datapath(halves, addends, wraps, largest.bit_length(), multiples)
