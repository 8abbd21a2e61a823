"""What a detector is given, returns and declares about itself, and the matched receiver."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.kernels.taps import own_taps
from simulator.phy.modem import Constellation
from simulator.phy.options import takes


@dataclass(frozen=True, eq=False)
class Observation:
    """The outputs of the users' RAKE filters in some frames, the same from every engine.

    Attributes:
        outputs: ``[frame, user, symbol]``.
        coupling: ``[frame, symbol or 1, output, user, lag]``, as far as the receiver knows the
            channel. Output j at symbol n is the sum over users k and lags l of
            ``coupling[j, k, l + reach]`` times user k's symbol n + l, plus noise.
        noise_gain: ``[frame, user, symbol or 1]``, each output's noise variance over N0.
        noise_density: N0.
        constellation: Has ``points[label]`` and ``decide(estimates)``.
        probes: ``[frame]``, the symbol at which interference is measured.
        stages: The rounds of cancellation asked for.
        covariance: The outputs' noise covariance over N0, laid out as ``coupling``. It is ``None``
            where the two are equal, as they are for a multiuser detector unless a cyclic prefix
            or extension is dropped.
        wants_llrs: Whether a decoder follows, which would use a detector's own LLRs.
    """

    outputs: Complex
    coupling: Complex
    noise_gain: Real
    noise_density: float
    constellation: Constellation
    probes: Integers
    stages: int
    covariance: Complex | None = None
    wants_llrs: bool = False

    @property
    def reach(self) -> int:
        """The largest lag."""
        return int(self.coupling.shape[-1] // 2)

    def unit_symbols(self) -> Complex:
        """``[frame, user, user, symbol]``: for each user, a 1 at its measured symbol."""
        frames, users, symbols = self.outputs.shape
        units = np.zeros((frames, users, users, symbols), np.complex128)
        each = np.arange(users)
        units[np.arange(frames)[:, None], each, each, self.probes[:, None]] = 1
        return units

    @property
    def noise_variances(self) -> Real:
        """``[frame, user, symbol or 1]``: the noise on an output over its gain, per unit of N0."""
        return np.asarray(np.maximum(self.noise_gain, 1e-300) / np.abs(self.gains) ** 2)

    @property
    def gains(self) -> Complex:
        """``[frame, user, symbol or 1]``: each output's gain for its own symbol."""
        gains = own_taps(self.coupling)
        return np.where(gains == 0, 1.0, gains)  # A dead channel leaves noise to decide on.


@dataclass(frozen=True, eq=False)
class Detection:
    """What a detector returns: its estimates of the symbols, and how far they can be trusted.

    With neither ``weights`` nor ``removed``, the interference that is reported is that at the
    filters' outputs.

    Attributes:
        estimates: ``[frame, user, symbol]``, on the scale of the constellation.
        variances: The variances of their errors, which broadcast to them and scale the LLRs.
        weights: For a linear detector, ``[frame, user, output, symbol]``: the estimate at the
            probe is the sum of these times the outputs, up to a factor.
        removed: For a canceller, what it took from the outputs for the other users and for the
            user's own other symbols, ``[2, frame, user, symbol]``.
        unsettled: ``[frame]``, whether the estimate at the probe depends on the frame's ends.
        llrs: ``[frame, user, bit]``, each symbol's highest bit first and positive for a 0. If they
            are given, a decoder takes them in place of those from ``estimates`` and ``variances``.
        cut_short: For a search, ``[frame, symbol]``: whether it ended before it was sure.
        wiener: Whether the ``weights`` solve the observation's Wiener equations as they stand,
            so that those can give the measures. Only a ``trusted`` detector is believed.

    >>> outputs = np.array([[[0.9 + 0.1j, -1.2]]])
    >>> Detection(outputs, variances=np.full((1, 1, 1), 0.1)).estimates.shape
    (1, 1, 2)
    """

    estimates: Complex
    variances: Real
    weights: Complex | None = None
    removed: Complex | None = None
    unsettled: Flags | None = None
    llrs: Real | None = None
    cut_short: Flags | None = None
    wiener: bool = False


Detector = Callable[[Observation], Detection]


@dataclass(frozen=True)
class Conditions:
    """What a detector is told of a link before any work starts, so that it can refuse.

    Attributes:
        users: How many users it must detect.
        reach: The largest lag at which symbols may couple, as in the ``Observation``.
        bits_per_symbol: Those of the constellation.
        coded: Whether a decoder needs its soft output.
        overlaps: Whether symbols can overlap in time. Behind a prefix they need not, though
            ``reach`` is above 0.
        dimensions: No more signatures than this can be linearly independent.
    """

    users: int
    reach: int
    bits_per_symbol: int
    coded: bool
    overlaps: bool
    dimensions: int


def _says_nothing(conditions: Conditions) -> Iterable[str]:
    return ()


@dataclass(frozen=True)
class DetectorTraits:
    """What a detector is and needs. The defaults are safe for a function that declares nothing.

    Attributes:
        multiuser: Whether a decision may rest on more than one filter output. If not, it is the
            matched decision, which an engine may make without calling the detector.
        linear: Whether its estimates are linear in the outputs. A linear multiuser detector
            returns its ``weights``, and the analytic engine covers it.
        inverts: Whether it solves with the Gram matrix, and so must decide which signatures are
            dependent.
        zero_forcing: Whether that solution ignores the noise. Its variances then fail for
            signatures that are nearly dependent, and it returns ``unsettled``.
        cancels: Whether it subtracts hard decisions, and returns what it ``removed``.
        trains: Whether it learns weights for the chips from known symbols, in place of the RAKE.
        compiled: Whether its work is in compiled loops, which need little memory for each frame.
        trusted: Whether it leaves its input alone and returns valid arrays, so that the input
            need not be copied nor the answer checked.
        unsupported: Gives each reason why it cannot run a link, with what to use instead.
        notices: Gives what the user should know before it runs a link.
        search_seconds: For a search, about the longest that it can take over one symbol period.
    """

    multiuser: bool = True
    linear: bool = False
    inverts: bool = False
    zero_forcing: bool = False
    cancels: bool = False
    trains: bool = False
    compiled: bool = False
    trusted: bool = False
    unsupported: Callable[[Conditions], Iterable[str]] = _says_nothing
    notices: Callable[[Conditions], Iterable[str]] = _says_nothing
    search_seconds: Callable[[Conditions], float] | None = None

    def __call__(self, detector: Detector) -> Detector:
        """Declare these as a detector's traits, when used as its decorator."""
        detector.__dict__["declared_traits"] = self
        if self.linear:  # The stored keys of users' wrappers include this mark.
            detector.__dict__["is_linear"] = True
        return detector


def traits_of(detector: Detector) -> DetectorTraits:
    """What a detector has declared, or else the safe defaults.

    ``functools.wraps`` copies a declaration to a wrapper, which may do anything with the arrays.
    A wrapper therefore keeps only ``linear`` and ``unsupported``.

    >>> traits_of(matched).multiuser, traits_of(lambda seen: matched(seen)).multiuser
    (False, True)
    """
    traits: DetectorTraits = getattr(detector, "declared_traits", _UNDECLARED)
    wrapped = getattr(detector, "__wrapped__", None)
    if wrapped is not None and getattr(wrapped, "declared_traits", None) == traits:
        return DetectorTraits(linear=traits.linear, unsupported=traits.unsupported)
    return traits


_UNDECLARED = DetectorTraits()


@DetectorTraits(multiuser=False, linear=True, trusted=True)
@takes(combining="mrc")
def matched(observation: Observation) -> Detection:
    """Decide on each filter's output alone, taking all interference for noise."""
    power = np.abs(observation.coupling) ** 2
    users = np.arange(power.shape[2])
    power[:, :, users, users, observation.reach] = 0
    disturbance = (
        power.sum(axis=(3, 4)).swapaxes(1, 2) + observation.noise_density * observation.noise_gain
    )
    return Detection(
        observation.outputs / observation.gains, disturbance / np.abs(observation.gains) ** 2
    )
