"""Code sets as training for several transmit antennas: the paper's second application.

    python experiments/training.py [FOLDER]

Eight antennas send their codes at once through channels of P taps each, and one receiver
estimates all 8 P taps by least squares. No training of energy E can do better than a mean square
error of N0 / E for each tap. The script measures the error over that bound as P grows, at
E / N0 = 19.5 dB. Walsh and random codes are drawn anew in each frame. Where training cannot tell
all the taps apart, the error includes the part of the channel that it cannot see.
"""

import csv
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import simulator

TAPS = (1, 2, 4, 8, 12, 16, 17, 20)


def error_over_bound(codes: dict, taps: int, frames: int) -> float:
    """Each antenna is a user with no delay of its own."""
    experiment = {
        "users": 8,
        "codes": [codes],
        "link": {"ebn0_db": 20, "symbols_per_frame": 1},
        "channel": {"fading": {"model": "rayleigh", "paths": {"delays": range(taps)}}},
        "receiver": {"csi": "pilot"},
        "stop": {"min_bits": 8 * frames, "max_bits": 8 * frames},
    }
    [row] = simulator.run(experiment).rows
    return row["pilot_mse"] / row["pilot_bound"]


def main(folder: Path, frames: int = 300) -> dict[str, list[float]]:
    random_chips = 1j ** np.random.default_rng(1).integers(4, size=(128, 4, 32))
    sets = {
        "ZCCS (Table I)": {"family": "paper"},
        "Walsh": {"family": "walsh", "subcarriers": 4, "length": 32},
        "Random QPSK": {"family": random_chips, "assign": "random"},
    }
    errors = {
        name: [error_over_bound(codes, taps, frames) for taps in TAPS]
        for name, codes in sets.items()
    }
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "results.csv").open("w", newline="") as file:
        table = [["taps", *errors], *zip(TAPS, *np.round([*errors.values()], 3), strict=True)]
        csv.writer(file, lineterminator="\n").writerows(table)

    figure, axes = plt.subplots(figsize=(6.5, 3.8), layout="constrained")
    axes.axhline(0, color="0.76", linewidth=3.4, label="The bound")
    for (name, ratios), style in zip(errors.items(), ("o-", "^:", "s--"), strict=True):
        axes.plot(TAPS, 10 * np.log10(ratios), style, markerfacecolor="none", label=name)
    axes.set(xlabel="Taps in each antenna's channel", xticks=range(0, 21, 2))
    axes.set_ylabel("Estimation error over the bound (dB)")
    axes.grid(color="0.9")
    axes.legend(frameon=False)
    figure.savefig(folder / "error.png", dpi=150)
    plt.close(figure)
    return errors


if __name__ == "__main__":
    target = Path(sys.argv[1] if len(sys.argv) > 1 else "results/training")
    main(target)
    print((target / "results.csv").read_text(), end="")
