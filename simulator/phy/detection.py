"""What a detector is given and what it returns, and the matched receiver."""

from collections.abc import Callable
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
        covariance: That of the outputs' noise over N0, laid out as ``coupling``. It is ``None``
            where the two are equal, as they are for a multiuser detector unless a cyclic prefix
            or extension is dropped.
    """

    outputs: Complex
    coupling: Complex
    noise_gain: Real
    noise_density: float
    constellation: Constellation
    probes: Integers
    stages: int
    covariance: Complex | None = None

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
        variances: Those of the estimates' errors, broadcast likewise; they scale the LLRs.
        weights: For a linear detector, ``[frame, user, output, symbol]``: the estimate at the
            probe is the sum of these times the outputs, up to a factor.
        removed: For a canceller, what it took from the outputs for the other users and for the
            user's own other symbols, ``[2, frame, user, symbol]``.
        unsettled: ``[frame]``, whether the estimate at the probe depends on the frame's ends.

    >>> outputs = np.array([[[0.9 + 0.1j, -1.2]]])
    >>> Detection(outputs, variances=np.full((1, 1, 1), 0.1)).estimates.shape
    (1, 1, 2)
    """

    estimates: Complex
    variances: Real
    weights: Complex | None = None
    removed: Complex | None = None
    unsettled: Flags | None = None


Detector = Callable[[Observation], Detection]


def linear(detector: Detector) -> Detector:
    """Declare that a detector is linear, and gives its weights unless it uses one output alone."""
    detector.__dict__["is_linear"] = True
    return detector


def is_linear(detector: Detector) -> bool:
    """Whether a detector was declared linear, so that the analytic engine can cover it."""
    return bool(getattr(detector, "is_linear", False))


@linear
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
