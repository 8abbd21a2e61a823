"""Joint maximum-likelihood detection of all users, where symbols do not overlap in time.

The outputs of one symbol period are z = A s plus noise of covariance N0 C. The likeliest symbols
minimise s^H G s - 2 Re(s^H b), with G = A^H C^-1 A and b = A^H C^-1 z. Behind matched filters
A = C, so G and b are the Gram matrix and the outputs themselves. kernels/sphere.py does the search.
"""

from collections.abc import Iterator

import numpy as np

from simulator.arrays import Complex
from simulator.errors import InputError
from simulator.kernels.banded.factored import RIDGE
from simulator.kernels.sphere import Numbers, sphere_decode
from simulator.phy.detection import Conditions, Detection, DetectorTraits, Observation
from simulator.phy.estimation import whiten
from simulator.phy.modem import LEAST_VARIANCE, Constellation
from simulator.phy.options import takes

LLR_CLIP = 20.0  # A bit with this LLR is wrong twice in 1e9 times.
MOST_NODES = 100_000  # For all users' symbols of one period. They take about 3 ms.
MOST_BITS = 128  # Of all users in one period.
MOST_SURPLUS_BITS = 12  # Those beyond the signal's dimensions, which must be tried one by one.
QUICK_BITS = 24  # Up to so many, a link that is not overloaded seldom meets the bound on nodes.
NODE_SECONDS = 3e-8
QAM_LOADING = 0.1  # Over N0. Where points differ in energy, more loading would widen the search.


def refusals(conditions: Conditions) -> Iterator[str]:
    """Each reason why the search cannot run a link, or would hardly ever finish."""
    users = conditions.users
    bits = conditions.bits_per_symbol
    if conditions.overlaps:
        yield (
            "ml decides one symbol period at a time, but here delays, paths, timing errors or "
            "pulses make symbols overlap in time; cover them with link.cyclic_prefix or a longer "
            "link.symbol_period, or use lmmse, sic or pic"
        )
    # A complex dimension can carry two real symbols.
    separable = conditions.dimensions * (2 if bits == 1 else 1)
    if (users - separable) * bits > MOST_SURPLUS_BITS:
        yield (
            f"{users} users overload a signal of {conditions.dimensions} dimensions, so ml would "
            f"try at least 2^{(users - separable) * bits:g} candidates for every symbol; use at "
            f"most {separable + MOST_SURPLUS_BITS // bits} users, longer codes, more antennas, or "
            "lmmse or sic"
        )
    elif users * bits > MOST_BITS:
        yield (
            f"ml would search {users * bits} bits of {users} users together, and the limit is "
            f"{MOST_BITS}; use fewer users, a smaller constellation, or lmmse or sic"
        )


def _longest_search(conditions: Conditions) -> float:
    """In seconds. A tree has up to twice as many nodes as leaves."""
    return NODE_SECONDS * min(MOST_NODES, 2 << conditions.users * conditions.bits_per_symbol)


def _slow_search_notices(conditions: Conditions) -> Iterator[str]:
    """Say what a search may cost, if it is likely to be long."""
    bits = conditions.users * conditions.bits_per_symbol
    hard = bits > QUICK_BITS or conditions.users > conditions.dimensions
    if hard and 2 << bits > MOST_NODES:
        yield (
            f"ml searches {bits} bits of {conditions.users} users together, which may be slow: up "
            f"to {MOST_NODES:,} nodes for each symbol, or about "
            f"{_longest_search(conditions) * 1e6 / 60:.0f} minutes for a million symbols of one "
            "user. Try a small stop.max_bits first."
        )


@DetectorTraits(
    cancels=True,
    compiled=True,
    trusted=True,
    unsupported=refusals,
    notices=_slow_search_notices,
    search_seconds=_longest_search,
)
@takes()
def maximum_likelihood(observation: Observation) -> Detection:
    """Find the likeliest symbols of all users together, by sphere decoding."""
    return search(observation, LLR_CLIP, MOST_NODES)


def search(observation: Observation, clip: float, most_nodes: int) -> Detection:
    """``maximum_likelihood``, with LLRs up to ``clip`` and so many nodes for each symbol period.

    A user's estimate is what remains once the others' likeliest symbols are cancelled. The nearest
    point to it is the user's own likeliest symbol, or else the joint decision could be improved.
    """
    modem = observation.constellation
    frames, users, symbols = observation.outputs.shape
    coupling = _within_one_period(observation)
    # From here on the axes are [frame, symbol or 1, the symbols that share that channel, user].
    outputs = observation.outputs.swapaxes(1, 2).reshape(frames, coupling.shape[1], -1, users)
    gram = coupling
    if observation.covariance is not None:
        gram, adjoint = whiten(coupling, observation.covariance[..., observation.reach])
        outputs = outputs @ adjoint.swapaxes(2, 3)
    noise_density = max(observation.noise_density, LEAST_VARIANCE)
    widest_gap = clip * noise_density if observation.wants_llrs else 0.0

    layer_gram, layer_outputs, points = _as_layers(gram, outputs, modem)
    layers = layer_gram.shape[-1]
    loading = noise_density * (QAM_LOADING if len(modem.points) > 8 else 1)
    labels = np.empty(layer_outputs.shape, np.uint8)
    gaps = np.empty((*labels.shape, len(points).bit_length() - 1))
    cut_short = sphere_decode(
        layer_gram,
        np.maximum(loading, RIDGE * layer_gram[:, range(layers), range(layers)].real),
        layer_outputs,
        points,
        widest_gap,
        most_nodes,
        labels,
        gaps,
    )
    decided = points[labels]
    decided = decided.view(np.complex128) if layers > users else decided.astype(np.complex128)
    decided = decided.reshape(outputs.shape)

    def by_user(values: Numbers) -> Numbers:
        return np.ascontiguousarray(values.reshape(frames, -1, users).swapaxes(1, 2))

    energies = np.maximum(np.einsum("fnkk->fnk", gram).real[:, :, None], 1e-150)
    estimates = decided + (outputs - decided @ gram.swapaxes(2, 3)) * (1 / energies)
    variances = noise_density / energies
    removed = np.zeros((2, frames, users, symbols), np.complex128)
    removed[0] = by_user(decided @ (coupling * (1 - np.eye(users))).swapaxes(2, 3))
    llrs = None
    if observation.wants_llrs:
        llrs = gaps.reshape(*outputs.shape[:3], -1) / noise_density
        if cut_short.any():  # A search that was cut short may have missed the nearest rivals.
            nearest = modem.llrs(estimates, variances)
            missed = cut_short.reshape(*llrs.shape[:3], 1) & (np.abs(nearest) < np.abs(llrs))
            llrs = np.where(missed, nearest, llrs)
        llrs = llrs.reshape(frames, symbols, users, -1).swapaxes(1, 2).reshape(frames, users, -1)
    return Detection(
        by_user(estimates),
        by_user(variances),
        removed=removed,
        llrs=llrs,
        cut_short=cut_short.reshape(frames, symbols),
    )


def _within_one_period(observation: Observation) -> Complex:
    """``[frame, symbol or 1, output, user]``: the coupling at lag 0, which must be all there is."""
    coupling = observation.coupling
    reach = observation.reach
    if reach:
        by_lag = np.abs(coupling).max(axis=(0, 1, 2, 3))
        if np.delete(by_lag, reach).max() > 1e-6 * by_lag[reach]:
            raise InputError(
                "ml decides one symbol period at a time, but these symbols overlap in time; use "
                "lmmse, sic or pic"
            )
    return np.ascontiguousarray(coupling[..., reach])


def _as_layers(
    gram: Complex, outputs: Complex, modem: Constellation
) -> tuple[Numbers, Numbers, Numbers]:
    """The ``gram``, ``outputs`` and ``points`` of ``sphere_decode``.

    BPSK has one real layer for each user, square QAM two, and 8PSK one complex layer.
    """
    users = gram.shape[-1]
    gram = gram.reshape(-1, users, users)
    outputs = np.ascontiguousarray(outputs, np.complex128).reshape(len(gram), -1, users)
    if len(modem.points) == 2:
        return gram.real.copy(), outputs.real.copy(), modem.points.real.copy()
    if modem.levels is None:
        return gram, outputs, modem.points
    real_gram = np.empty((len(gram), 2 * users, 2 * users))
    real_gram[:, ::2, ::2] = gram.real
    real_gram[:, 1::2, 1::2] = gram.real
    real_gram[:, 1::2, ::2] = gram.imag
    real_gram[:, ::2, 1::2] = -gram.imag
    return real_gram, outputs.view(np.float64), modem.levels
