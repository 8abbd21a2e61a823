"""The receiver's choices."""

from dataclasses import dataclass

from simulator.link.receiver.detection import Detector, matched


@dataclass(frozen=True)
class Receiver:
    """The receiver.

    Attributes:
        detector: From the filters' outputs to estimates of the symbols.
        combining: A name in ``COMBINERS``.
        stages: The rounds of cancellation.
        pilot_energy: The training's energy in symbols; 0 for perfect channel knowledge.
        antennas: How many there are.
    """

    detector: Detector = matched
    combining: str = "mrc"
    stages: int = 1
    pilot_energy: float = 0.0
    antennas: int = 1

    @property
    def multiuser(self) -> bool:
        """Whether a decision may rest on more than one filter output."""
        return self.detector is not matched
