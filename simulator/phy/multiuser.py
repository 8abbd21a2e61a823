"""Multiuser detection on plain arrays: matched filters first, and then a detector.

The filters' outputs z = G s + noise keep all that the received signal says of the symbols s. Here G
is the Gram matrix of the users' signatures, and the noise has the covariance N0 G. Each detector
below lays its arrays out as an ``Observation``, and calls the one that the engines run.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from simulator.arrays import Complex, Real
from simulator.codes.arguments import whole_number
from simulator.errors import InputError
from simulator.kernels.taps import own_taps
from simulator.phy import detection
from simulator.phy.arguments import (
    check_batch,
    check_shape,
    complex_array,
    power_array,
    real_number,
)
from simulator.phy.detection import Detection, Detector, DetectorTraits, Observation, traits_of
from simulator.phy.detectors import cancellation, likelihood, linear
from simulator.phy.detectors.adaptive import learn
from simulator.phy.estimation import Estimates
from simulator.phy.modem import LEAST_VARIANCE, Modem, constellation
from simulator.phy.spreading import despread_stream
from simulator.text import shown

# A known symbol keeps this much interference, over N0, so that its own filter is still defined.
LEAST_RESIDUAL = 1e-7


@dataclass(frozen=True, eq=False)
class FilterOutputs:
    """What `matched_filter` and `rake` return, and what a detector takes.

    Attributes:
        outputs: z, as ``[..., user, symbol]``.
        gram: G, as ``[..., symbol or 1, output, user, lag]``, with lag 0 in the middle. The entry
            at lag l is the gain of the user's symbol n + l in the output at symbol n.
        n0: The complex variance of the noise on each received sample.
    """

    outputs: Complex
    gram: Complex
    n0: float


def matched_filter(
    received: ArrayLike, signatures: ArrayLike, n0: float, *, per_symbol: bool = False
) -> FilterOutputs:
    """Match a filter to each user in Y = H S + N, where symbols do not overlap in time:

        Z = H^H Y, and G = H^H H.

    A sample is anything on which a symbol is received: a subcarrier, a chip or an antenna.

    Args:
        received: Y, as ``[..., sample, symbol]``.
        signatures: H, as ``[..., sample, user]``: each user's code times its channel. Its batch
            axes broadcast to those of ``received``.
        n0: The complex variance of the white noise on each sample.
        per_symbol: Each symbol has its own H, given as ``[..., sample, user, symbol]``.

    >>> rng = np.random.default_rng(1)
    >>> signatures = rng.normal(size=(4, 2))
    >>> received = signatures @ rng.choice([-1, 1], (10, 2, 50))
    >>> matched_filter(received, signatures, n0=0.1).outputs.shape
    (10, 2, 50)
    """
    samples = complex_array(received, "received", ["sample", "symbol"])
    axes = ["sample", "user", "symbol"] if per_symbol else ["sample", "user"]
    given = complex_array(signatures, "signatures", axes)
    noise_density = real_number(n0, "n0", least=0)
    # From here on the axes are [..., symbol or 1, sample, user].
    matrices = np.moveaxis(given, -1, -3) if per_symbol else given[..., None, :, :]
    count, symbols = samples.shape[-2:]
    if matrices.shape[-2] != count or matrices.shape[-3] not in (1, symbols):
        raise InputError(
            f"signatures has shape {given.shape} for [..., {', '.join(axes)}], which does not fit "
            f"received, of shape {samples.shape} for [..., sample, symbol]; for a single symbol, "
            "pass received[..., None]",
            "signatures",
        )
    check_batch(matrices.shape[:-3], "signatures", samples.shape[:-2], "received")
    adjoints = matrices.conj().swapaxes(-1, -2)
    if per_symbol:
        outputs = np.einsum("...nkm,...mn->...kn", adjoints, samples)
    else:
        outputs = adjoints[..., 0, :, :] @ samples
    return FilterOutputs(outputs, (adjoints @ matrices)[..., None], noise_density)


def rake(chips: ArrayLike, responses: ArrayLike, n0: float, period: int) -> FilterOutputs:
    """Match a filter to each user's response h, which may outlast a symbol's period T:

        z[k, n] = sum over m and c of conj(h[k, m, c]) r[m, c + n T],
        G[j, k, l] = sum over m and c of conj(h[j, m, c]) h[k, m, c - l T].

    The detectors then solve for the whole stream at once, with silence before and after it.

    Args:
        chips: r, as ``[..., subcarrier, chip]``. It must go on until the last symbol's response
            ends: N symbols take (N - 1) T chips and one response, or that in whole periods.
        responses: h, as ``[..., user, subcarrier, chip]``: what a lone symbol 1 of each user looks
            like at the receiver, with its delay and all its paths. Its batch axes broadcast to
            those of ``chips``.
        n0: The complex variance of the white noise on each chip.
        period: T, the chips from one symbol to the next.

    >>> response = np.array([1, 1, 0.5])
    >>> symbols = np.random.default_rng(1).choice([-1, 1], 4)
    >>> chips = np.convolve(np.kron(symbols, [1, 0]), response)[:-1]
    >>> filtered = rake([chips], [[response]], n0=0.1, period=2)
    >>> filtered.gram.real.ravel().tolist()
    [0.5, 2.25, 0.5]
    >>> bool(np.allclose(decorrelator(filtered).values, symbols))
    True
    """
    received = complex_array(chips, "chips", ["subcarrier", "chip"])
    filters = complex_array(responses, "responses", ["user", "subcarrier", "chip"])
    noise_density = real_number(n0, "n0", least=0)
    step = whole_number(period, "period")
    subcarriers, length = filters.shape[-2:]
    padding = -length % step
    spare = received.shape[-1] - length
    if received.shape[-2] != subcarriers or spare < 0 or spare % step not in (0, padding):
        raise InputError(
            f"chips has shape {received.shape}, but its last axes must be the responses' "
            f"{subcarriers} subcarriers, and their {length} chips plus {step} for each further "
            "symbol",
            "chips",
        )
    check_batch(filters.shape[:-3], "responses", received.shape[:-2], "chips")
    received = _pad_chips(received, 0, -received.shape[-1] % step)
    outputs = despread_stream(received[..., None, :, :], filters, step).sum(axis=-2)
    # A lone symbol reaches the filters of the symbols before it at the lags above 0.
    overlap = length + padding - step
    lone = _pad_chips(filters, overlap, padding + overlap)
    gram = despread_stream(lone[..., None, :, :, :], filters[..., None, :, :], step).sum(axis=-2)
    return FilterOutputs(outputs, gram[..., None, :, :, ::-1], noise_density)


def matched(filtered: FilterOutputs) -> Estimates:
    """Decide on each filter's output alone, and take the interference for noise:

        s[k] = z[k] / G[k, k], with the variance (N0 G[k, k] + I[k]) / G[k, k]^2,

    where I[k] is the sum of |G|^2 over the rest of row k.

    Returns:
        ``[..., user, symbol]``.

    >>> matched(matched_filter([[2.0], [2.0]], [[1], [1]], n0=0.5)).variances.tolist()
    [[0.25]]
    """
    return _detect(detection.matched, filtered)


def decorrelator(filtered: FilterOutputs) -> Estimates:
    """Remove all interference, at the cost of more noise:

        s = G^-1 z, with the variances N0 diag(G^-1).

    If signatures are linearly dependent, the pseudo-inverse is used and its bias taken out. The
    variances then include the interference that remains. Where such symbols also overlap in time,
    the noise in them is that of the stream's middle. In choosing the solution of least norm, a
    user more than 40 dB below the strongest counts as 40 dB below.

    Returns:
        ``[..., user, symbol]``.

    >>> signatures = np.random.default_rng(1).normal(size=(4, 2))
    >>> filtered = matched_filter(signatures @ [[1], [-1]], signatures, n0=0.1)
    >>> decorrelator(filtered).values.real.round(6).tolist()
    [[1.0], [-1.0]]
    """
    return _detect(linear.decorrelator, filtered)


def lmmse(filtered: FilterOutputs) -> Estimates:
    """The linear estimate of least mean square error, with its bias taken out:

        s = (G + N0 I)^-1 z / b, with the variances (1 - b) / b,

    where b = 1 - N0 diag((G + N0 I)^-1). The symbols are taken to be complex with unit energy.

    Returns:
        ``[..., user, symbol]``.

    >>> signatures = np.random.default_rng(1).normal(size=(4, 2))
    >>> filtered = matched_filter(signatures @ [[1], [-1]], signatures, n0=0.001)
    >>> lmmse(filtered).values.real.round(1).tolist()
    [[1.0], [-1.0]]
    """
    return _detect(linear.lmmse, filtered)


def soft_cancellation(filtered: FilterOutputs, means: ArrayLike, variances: ArrayLike) -> Estimates:
    """Subtract what is known of the other symbols, and filter the rest by LMMSE (Wang and Poor).

    This is the detector of a turbo receiver. With the symbols' prior means m, their prior variances
    on the diagonal of V, and A = (G V + N0 I)^-1,

        s = m + A (z - G m) / b, with the variances 1 / b - diag(V), where b = diag(A G).

    A symbol's own prior drops out of its estimate, so `Modem.llrs` of the answer is extrinsic.
    Means of 0 and variances of 1 give `lmmse`. The true symbols and variances of 0 give each user's
    matched filter as if it were alone. As in `lmmse`, the errors are taken to be circular, also for
    BPSK. Each symbol period has its own filter, which takes memory for a whole G.

    Args:
        filtered: From `matched_filter` or `rake`.
        means: m, which broadcasts to ``[..., user, symbol]``, as from `Modem.soft_symbols`.
        variances: The mean of |symbol - m|^2, which broadcasts likewise.

    Returns:
        ``[..., user, symbol]``.

    Two users share one sample. The second is known to have sent -1, which uncovers the first:

    >>> filtered = matched_filter([[0.25]], [[1, 1]], n0=0.1)
    >>> found = soft_cancellation(filtered, means=[[0], [-1]], variances=[[1], [0]])
    >>> found.values.real.round(3).tolist(), found.variances.round(3).tolist()
    ([[1.25], [0.25]], [[0.1], [1.1]])
    """
    outputs, gram, energies, noise_density = _scaled(filtered)
    centres = complex_array(means, "means", [])
    check_shape(centres, "means", outputs.shape)
    spreads = power_array(variances, "variances", outputs.shape)
    if np.isinf(spreads).any():
        raise InputError("variances holds infinity; use 1 for an unknown symbol", "variances")
    least = LEAST_RESIDUAL * noise_density / np.maximum(energies, LEAST_VARIANCE)
    deviations = np.sqrt(np.maximum(spreads, least.clip(LEAST_VARIANCE, 1)))
    deviations = np.broadcast_to(deviations, outputs.shape)
    centres = np.broadcast_to(centres, outputs.shape)

    # What is left of each symbol, (symbol - mean) / deviation, has unit energy and a signature that
    # is scaled by the deviation. That is the problem which lmmse solves.
    reach = gram.shape[-1] // 2
    expected = np.einsum("...njkl,...knl->...jn", gram, _neighbours(centres, reach))
    rows = deviations.swapaxes(-1, -2)[..., None, None]
    columns = _neighbours(deviations, reach).swapaxes(-2, -3)[..., None, :, :]
    left = FilterOutputs(deviations * (outputs - expected), gram * (rows * columns), noise_density)
    found = lmmse(left)
    return Estimates(centres + deviations * found.values, deviations**2 * found.variances)


def _neighbours(values: NDArray[Any], reach: int) -> NDArray[Any]:
    """``[..., symbol, lag]``: the value of symbol n + l, and 0 beyond the stream's ends."""
    return sliding_window_view(_pad_chips(values, reach, reach), 2 * reach + 1, axis=-1)


def sic(filtered: FilterOutputs, modem: Modem, stages: int = 1) -> Estimates:
    """Successive interference cancellation: decide each user in turn, from the strongest, on

        s[k] = (z[k] - sum over j other than k of G[k, j] d[j]) / G[k, k].

    Here d holds the latest hard decisions, and 0 for a user that has not had its turn. The
    variances are approximate, since the receiver does not know which decisions are wrong.
    Each decision is weighed by its posterior probability. On 16 independently fading subcarriers
    with 3 to 14 users, from BPSK to 16QAM, the mean squared error here and in `pic` was 0.85 to 1.0
    times the mean variance at a BER up to about 1%, and 0.5 to 1.3 times it at 3 to 14%.

    Args:
        filtered: From `matched_filter` or `rake`.
        modem: The users' modem, which makes the decisions.
        stages: How many turns each user gets.

    Returns:
        ``[..., user, symbol]``.

    >>> signatures = np.random.default_rng(1).normal(size=(4, 2)) * [10, 1]
    >>> filtered = matched_filter(signatures @ [[1], [-1]], signatures, n0=0.1)
    >>> sic(filtered, Modem("bpsk"), stages=2).values.real.round(6).tolist()
    [[1.0], [-1.0]]
    """
    return _detect(cancellation.successive, filtered, _checked_modem(modem), stages)


def pic(filtered: FilterOutputs, modem: Modem, stages: int = 2) -> Estimates:
    """Parallel interference cancellation: decide all users at once, round after round, on

        s[k] = (z[k] - sum over j other than k of G[k, j] d[j]) / G[k, k].

    Here d holds the hard decisions of the round before, which at first are those of `matched`.
    The variances are approximate, as for `sic`.

    Args:
        filtered: From `matched_filter` or `rake`.
        modem: The users' modem, which makes the decisions.
        stages: The rounds of cancellation.

    Returns:
        ``[..., user, symbol]``.

    >>> signatures = np.random.default_rng(1).normal(size=(16, 2))
    >>> filtered = matched_filter(signatures @ [[1], [-1]], signatures, n0=0.1)
    >>> pic(filtered, Modem("bpsk")).values.real.round(6).tolist()
    [[1.0], [-1.0]]
    """
    return _detect(cancellation.parallel, filtered, _checked_modem(modem), stages)


def ml(
    filtered: FilterOutputs, modem: Modem, *, max_nodes: int = likelihood.MOST_NODES
) -> Estimates:
    """Joint maximum likelihood by sphere decoding, for symbols that do not overlap in time:

        d minimises d^H G d - 2 Re(d^H z) over all users' symbols, and
        s[k] = (z[k] - sum over j other than k of G[k, j] d[j]) / G[k, k].

    The nearest point to s[k] is d[k], so `Modem.decide` gives the joint decision. The variances are
    approximate, as for `sic`; a decoder does better with `ml_llrs`. G may be singular.

    Args:
        filtered: From `matched_filter` or `rake`.
        modem: The users' modem.
        max_nodes: The search for one symbol of all users ends at so many nodes, with a warning and
            the best that it has found. A node takes about 30 ns.

    Returns:
        ``[..., user, symbol]``.

    >>> signatures = np.random.default_rng(1).normal(size=(2, 3))
    >>> filtered = matched_filter(signatures @ [[1], [-1], [-1]], signatures, n0=0.01)
    >>> Modem("bpsk").decide(ml(filtered, Modem("bpsk")).values).tolist()
    [[0], [1], [1]]
    """
    return _detect(_sphere_decoder(0.0, max_nodes), filtered, _checked_modem(modem))


def ml_llrs(
    filtered: FilterOutputs,
    modem: Modem,
    *,
    clip: float = likelihood.LLR_CLIP,
    max_nodes: int = likelihood.MOST_NODES,
) -> Real:
    """The max-log LLRs of `ml`. With the cost c(d) = d^H G d - 2 Re(d^H z) of all users' symbols,

        LLR = (least c(d) with a 1 in that bit, less the least with a 0) / N0.

    Args:
        filtered, modem, max_nodes: As for `ml`.
        clip: The largest magnitude of an LLR. A larger one makes the search longer.

    Returns:
        ``[..., user, bit]``.

    >>> filtered = matched_filter([[0.5, -9.0]], [[1]], n0=1.0)
    >>> ml_llrs(filtered, Modem("bpsk")).round(6).tolist()
    [[2.0, -20.0]]
    """
    if not real_number(clip, "clip", least=0):
        raise InputError("clip must be above 0; for decisions alone, use ml", "clip")
    decoder = _sphere_decoder(float(clip), max_nodes)
    arrays = _scaled(filtered)
    observation = _observation(*arrays, _checked_modem(modem), 1)
    llrs = decoder(replace(observation, wants_llrs=True)).llrs
    assert llrs is not None
    return llrs.reshape(*filtered.outputs.shape[:-1], -1)


def _sphere_decoder(clip: float, max_nodes: int) -> Detector:
    """The search as a detector, which warns if it was cut short."""
    most_nodes = min(whole_number(max_nodes, "max_nodes"), 2**62)

    @DetectorTraits(cancels=True)
    def decode(observation: Observation) -> Detection:
        found = likelihood.search(observation, clip, most_nodes)
        assert found.cut_short is not None
        if found.cut_short.any():
            warnings.warn(
                f"ml met max_nodes = {most_nodes:,} in {found.cut_short.sum():,} of "
                f"{found.cut_short.size:,} symbol periods, and gave the best that it had found",
                RuntimeWarning,
                stacklevel=2,
            )
        return found

    return decode


def adaptive(received: ArrayLike, training: ArrayLike) -> Estimates:
    """Learn each user's linear receiver from known symbols t, with no signatures and no N0:

        w minimises the sum over the training of |w^T y[n] - t[n]|^2, and s[n] = w^T y[n] / b.

    The gain b and the variances come from the estimate that each known symbol gets from a fit to
    all the others. Twice as many known symbols as samples cost about 3 dB against `lmmse`.

    Args:
        received: y, as ``[..., sample, symbol]``: first the known symbols, and then the data.
        training: t, as ``[..., user, symbol]``, for the users that are wanted. Its batch axes
            broadcast to those of ``received``.

    Returns:
        ``[..., user, symbol]``, for the symbols after the training.

    >>> rng = np.random.default_rng(1)
    >>> symbols = rng.choice([-1, 1], (2, 30))
    >>> received = rng.normal(size=(4, 2)) @ symbols
    >>> bool(np.allclose(adaptive(received, symbols[:, :20]).values, symbols[:, 20:]))
    True
    """
    samples = complex_array(received, "received", ["sample", "symbol"])
    known = complex_array(training, "training", ["user", "symbol"])
    batch = samples.shape[:-2]
    check_batch(known.shape[:-2], "training", batch, "received")
    users, count = known.shape[-2:]
    if not 2 <= count < samples.shape[-1]:
        raise InputError(
            f"training has {count} symbols, but needs at least 2, and fewer than the "
            f"{samples.shape[-1]} of received, which holds the training and then the data",
            "training",
        )
    if not known.any(axis=-1).all():
        raise InputError("training is all zeros for a user; give the symbols it sent", "training")
    known = np.broadcast_to(known, (*batch, users, count))
    values = np.empty((*batch, users, samples.shape[-1] - count), np.complex128)
    variances = np.empty(values.shape)
    for index in np.ndindex(*batch, users):
        frame = samples[index[:-1]]
        fit = learn(np.ascontiguousarray(frame[:, :count].T), known[index])
        values[index] = fit.weights @ frame[:, count:] / fit.gain
        variances[index] = fit.variance / fit.gain**2
    return Estimates(values, variances)


def run_on_batch(
    detector: Detector,
    outputs: Complex,
    coupling: Complex,
    noise_gain: Real,
    noise_density: float,
    modem: Modem | None = None,
    stages: int = 1,
) -> Estimates:
    """Run a detector on the arrays of an ``Observation``, with a batch in place of its frames.

    The batch axes of ``coupling`` and ``noise_gain`` broadcast to those of ``outputs``. Only a
    detector that makes decisions needs ``modem`` and ``stages``.
    """
    observation = _observation(outputs, coupling, noise_gain, noise_density, modem, stages)
    found = detector(observation)
    if traits_of(detector).cancels:
        found = replace(found, variances=cancellation.residual_variances(observation, found))
    variances = np.where(own_taps(observation.coupling) == 0, np.inf, found.variances)
    variances = np.broadcast_to(variances, found.estimates.shape).copy()
    return Estimates(found.estimates.reshape(outputs.shape), variances.reshape(outputs.shape))


def _observation(
    outputs: Complex,
    coupling: Complex,
    noise_gain: Real,
    noise_density: float,
    modem: Modem | None,
    stages: int,
) -> Observation:
    """The arguments of `run_on_batch`, with the batch flattened into frames."""
    batch = outputs.shape[:-2]
    users, symbols = outputs.shape[-2:]
    frames = outputs.size // (users * symbols)
    coupling = np.broadcast_to(coupling, batch + coupling.shape[-4:])
    noise_gain = np.broadcast_to(noise_gain, batch + noise_gain.shape[-2:])
    return Observation(
        outputs.reshape(frames, users, symbols),
        np.array(coupling, order="C").reshape(frames, *coupling.shape[-4:]),
        noise_gain.reshape(frames, users, -1),
        noise_density,
        constellation(modem.modulation if modem else "bpsk"),
        np.full(frames, symbols // 2),
        stages,
    )


def _scaled(filtered: FilterOutputs) -> tuple[Complex, Complex, Real, float]:
    """The outputs, the Gram matrix, its diagonal and N0, for a strongest user of unit energy.

    A path loss in the signatures then changes nothing.
    """
    if not isinstance(filtered, FilterOutputs):
        raise InputError(
            f"a detector takes what matched_filter or rake returns, not {shown(filtered)}",
            "filtered",
        )
    scale = float(np.abs(filtered.gram).max()) or 1.0
    gram = filtered.gram / scale
    energies = np.einsum("...njj->...jn", gram[..., gram.shape[-1] // 2]).real
    return filtered.outputs / scale, gram, energies, filtered.n0 / scale


def _detect(
    detector: Detector, filtered: FilterOutputs, modem: Modem | None = None, stages: int = 1
) -> Estimates:
    outputs, gram, energies, noise_density = _scaled(filtered)
    stages = whole_number(stages, "stages")
    # Symbols that have their own signatures and do not overlap are separate problems.
    separate = gram.shape[-4] > 1 and gram.shape[-1] == 1
    if separate:
        outputs = outputs.swapaxes(-1, -2)[..., None]
        gram = gram[..., None, :, :, :]
        energies = energies.swapaxes(-1, -2)[..., None]
    found = run_on_batch(detector, outputs, gram, energies, noise_density, modem, stages)
    if separate:
        values = found.values[..., 0].swapaxes(-1, -2)
        return Estimates(values, found.variances[..., 0].swapaxes(-1, -2))
    return found


def _checked_modem(modem: object) -> Modem:
    if not isinstance(modem, Modem):
        raise InputError(f"modem must be a Modem, as Modem('qpsk'), not {shown(modem)}", "modem")
    return modem


def _pad_chips(chips: Complex, before: int, after: int) -> Complex:
    """The array with so many zeros before and after its last axis."""
    return np.pad(chips, [(0, 0)] * (chips.ndim - 1) + [(before, after)])
