"""The mean of ``mai`` + ``isi`` over some links, and its exact gradient by the chips."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from simulator.arrays import Complex, Integers, Real
from simulator.limits import MOST_ALL_SUMS
from simulator.link.interference.correlations import RowCorrelations, unit_energy
from simulator.link.interference.forms import Basis, check_size, quadratic_form
from simulator.link.interference.pairs import PairClass, pair_classes
from simulator.link.model import Link
from simulator.link.one_stream import one_stream
from simulator.link.receiver.parameters import Receiver

_SAME_SIGNAL = 0.03  # Wanted gains that differ by less than this are two draws of one.
_DENSE = 0.1  # The share of non-zero entries from which a form is quicker as a full matrix.


def matched_link(link: Link) -> Link:
    """The link uncoded, with a matched receiver that is told the gains."""
    given = link.receiver
    receiver = Receiver(
        combining=given.combining, antennas=given.antennas, timing_error=given.timing_error
    )
    return replace(link, receiver=receiver, fec=None, draws_per_frame=1, fades=1)


def static_link(link: Link) -> Link:
    """The matched link with static gains and no distortion, as the design assumes it."""
    fading = replace(link.channel.fading, doppler=0.0)
    channel = replace(link.channel, fading=fading, frequency_offset=0.0)
    link = replace(matched_link(link), channel=channel, symbols_per_frame=1)
    link = replace(link, amplifier=None, impairments=())
    if link.receiver.combining == "mmse":
        return link
    # No other weights depend on the noise, so points that differ only in it become one link.
    return replace(link, ebn0_db=0, modulation="bpsk")


@dataclass(eq=False)
class Term:
    """One class of pairs: their places among all pairs, their filters' codes and their form."""

    pairs: Integers
    filter_codes: Integers
    weights: Real
    form: Any
    places: Integers = field(init=False)

    def trim(self) -> None:
        """Keep only the sums that the form uses."""
        self.places = np.flatnonzero(np.abs(self.form.diagonal()) > 1e-24)
        self.form = self.form[self.places][:, self.places]
        if self.form.nnz > _DENSE * len(self.places) ** 2:
            self.form = self.form.toarray()


class LinkForms:
    """Makes the quadratic forms of some static links, on one set of correlation sums.

    Attributes:
        count: The most users on any of the links.
        sums: What the forms act on.
    """

    def __init__(self, links: Sequence[Link], rng: np.random.Generator) -> None:
        first = links[0]
        self._seed = rng.integers(2**63)
        self.count = max(link.users for link in links)
        self._basis = Basis.spanning(map(self._classes, links), first.subcarriers)
        matrices = self._basis.matrices(first.subcarriers)
        self.sums = RowCorrelations(matrices, first.signatures.layout, first.length)
        check_size(self.sums.size * self.count**2, MOST_ALL_SUMS)

    def of(self, link: Link, share: float = 1.0) -> tuple[Complex, list[Term]]:
        """The wanted gains as weights ``[place, code]`` of the sums, and the interference's terms.

        Args:
            share: A factor on the interference.
        """
        size = self.sums.size
        terms = []
        wanted = np.zeros((size, self.count), np.complex128)
        for each in self._classes(link):
            places, form, gains = quadratic_form(each, self._basis, self.sums, link.period)
            if each.own:
                wanted[:, each.filter_codes] = gains[:, None]
            rows, columns = np.nonzero(form)
            values = form[rows, columns] * share * each.weights.max()
            matrix = sparse.csr_array((values, (places[rows], places[columns])), (size, size))
            pairs = each.filter_codes * self.count + each.sent_codes
            terms.append(Term(pairs, each.filter_codes, each.weights / each.weights.max(), matrix))
        return wanted, terms

    def _classes(self, link: Link) -> list[PairClass]:
        return list(pair_classes(link, np.random.default_rng(self._seed)))


@dataclass(eq=False)
class _Group:
    """The links on which the wanted symbols have the same gains, ``[place, code]``."""

    wanted: Complex
    terms: dict[bytes, Term] = field(default_factory=dict)


class MeanInterference:
    """The mean of ``mai`` + ``isi`` that a set of codes of equal energy would have on some links.

    It is exact but for the sampling of the channel, and for one thing under multipath fading: each
    frame's noise gain is taken to be that of a code with no sidelobes.

    Args:
        links: With any codes of the right size, given to the users in order.
        rng: Draws the channel.
        watch: Told the share of the preparation that is done.
    """

    def __init__(
        self,
        links: Sequence[Link],
        rng: np.random.Generator,
        watch: Callable[[float], None] = lambda share: None,
    ) -> None:
        distinct = Counter(one_stream(static_link(link)) for link in links)
        forms = LinkForms(list(distinct), rng)
        self.count = forms.count
        self.sums = forms.sums
        self.groups: list[_Group] = []
        for index, (link, repeats) in enumerate(distinct.items()):
            watch(index / len(distinct))
            self._add(*forms.of(link, repeats / len(links) / link.measured))
        for group in self.groups:
            for term in group.terms.values():
                term.trim()

    def __call__(self, chips: Complex) -> tuple[float, Complex]:
        """The mean for ``[code, subcarrier, chip]``, and its derivative by the conjugate chips."""
        sums, chain = self.sums.of(chips)
        total = 0.0
        gradient = np.zeros_like(sums)
        own = slice(None, None, self.count + 1)
        for group in self.groups:
            gains = np.einsum("pk,pk->k", group.wanted, sums[:, own])
            signal = np.abs(gains) ** 2 + 1e-30
            ratios = np.zeros(self.count)
            for term in group.terms.values():
                at = np.ix_(term.places, term.pairs)
                used = sums[at]
                weighted = term.form @ used * (term.weights / signal[term.filter_codes])
                powers = np.einsum("pk,pk->k", used.conj(), weighted).real
                ratios += np.bincount(term.filter_codes, powers, self.count)
                gradient[at] += weighted
            gradient[:, own] -= group.wanted.conj() * (ratios / signal * gains)
            total += ratios.sum()
        return max(float(total), 0.0), chain(gradient)

    def at_unit_energy(self, chips: Complex) -> tuple[float, Complex]:
        """The same for codes of any energies, which the link scales to one."""
        scaled, chain = unit_energy(chips, self.sums.layout)
        value, gradient = self(scaled)
        return value, chain(gradient)

    def _add(self, wanted: Complex, terms: list[Term]) -> None:
        near = _SAME_SIGNAL * np.linalg.norm(wanted)
        group = next((x for x in self.groups if np.linalg.norm(x.wanted - wanted) < near), None)
        if group is None:
            group = _Group(wanted)
            self.groups.append(group)
        for term in terms:
            kept = group.terms.setdefault(term.pairs.tobytes() + term.weights.tobytes(), term)
            if kept is not term:
                kept.form = kept.form + term.form
