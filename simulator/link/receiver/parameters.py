"""The receiver's choices."""

from dataclasses import dataclass

from simulator.phy.detection import Detector, DetectorTraits, matched, traits_of


@dataclass(frozen=True)
class Receiver:
    """The choices under ``receiver`` in a configuration.

    Attributes:
        detector: The function that turns the filters' outputs into estimates of the symbols.
        combining: A name in ``COMBINERS``.
        stages: The rounds of cancellation.
        pilot_energy: The training's energy in symbols; 0 for perfect channel knowledge.
        antennas: The number of receive antennas.
        timing_error: In chips: the error in each user's delay, or the bound of a uniform draw.
        estimates_delays: Whether the delays are found from the training.
        training: The known symbols at the start of each frame, for a receiver that adapts.
        estimator: How the gains are found from the pilots: a name in ``ESTIMATORS``.
    """

    detector: Detector = matched
    combining: str = "mrc"
    stages: int = 1
    pilot_energy: float = 0.0
    antennas: int = 1
    timing_error: float | tuple[float, ...] = 0.0
    estimates_delays: bool = False
    training: int = 0
    estimator: str = "ls"

    @property
    def traits(self) -> DetectorTraits:
        """What its detector is and needs."""
        return traits_of(self.detector)

    @property
    def multiuser(self) -> bool:
        """Whether a decision may rest on more than one filter output."""
        return self.traits.multiuser

    @property
    def adapts(self) -> bool:
        """Whether it learns weights for the chips, and has no RAKE filters."""
        return self.traits.trains

    @property
    def largest_timing_error(self) -> float:
        """The most that ``timing_error`` can be off, in chips."""
        errors = self.timing_error
        return max(map(abs, errors)) if isinstance(errors, tuple) else errors

    @property
    def random_timing(self) -> bool:
        """Whether the timing errors are drawn anew in each frame."""
        return not isinstance(self.timing_error, tuple) and self.timing_error > 0
