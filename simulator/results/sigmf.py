"""Recordings of transmitted signals: their SigMF files, and the table of their PAPR."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simulator.arrays import Complex, Real
from simulator.atomic import write_atomically
from simulator.errors import InputError
from simulator.results.files import csv_text

PAPR_STEP_DB = 0.05
_PAPR_FILES = ("papr.csv", "papr.png", "papr.pdf")


@dataclass(frozen=True, eq=False)
class RecordedSignal:
    """A transmitted signal at complex baseband.

    Attributes:
        samples: ``[sample]``, in the order sent.
        sample_rate: In samples per second.
        description: What was sent, in words, for the recording's metadata.
        papr_db: ``[chip]``, the peak-to-average power ratio of each chip, in dB.
    """

    samples: Complex
    sample_rate: float
    description: str
    papr_db: Real


@dataclass(frozen=True, eq=False)
class Recording:
    """A curve's recording.

    Attributes:
        label: The curve's label.
        meta: Its ``.sigmf-meta`` file.
        papr_db: ``[chip]``, the peak-to-average power ratio of each chip, in dB.
    """

    label: str
    meta: Path
    papr_db: Real

    def distribution(self) -> tuple[Real, Real]:
        """The complementary cumulative distribution (CCDF) of the PAPR.

        Returns:
            Levels in dB, from 0 to just past the largest PAPR, and the share of chips above each.

        >>> levels, shares = Recording("a", Path(), np.array([0.0, 0.07])).distribution()
        >>> levels.tolist(), shares.tolist()
        ([0.0, 0.05, 0.1], [0.5, 0.5, 0.0])
        """
        ordered = np.sort(self.papr_db).round(9)
        levels = (PAPR_STEP_DB * np.arange(int(ordered[-1] / PAPR_STEP_DB) + 2.0)).round(9)
        return levels, np.asarray(1 - ordered.searchsorted(levels, "right") / len(ordered))


def write_recordings(
    labels: Sequence[str],
    signal_of: Callable[[str], RecordedSignal],
    folder: Path,
    *,
    write_sigmf: Callable[..., object],
    overwrite: bool,
) -> list[Recording]:
    """Write a SigMF recording for each curve, and papr.csv for them all.

    Args:
        labels: The curves' labels, from which the files are named.
        signal_of: Makes a curve's signal from its label, so that only one is in memory at a time.
        folder: Made if it is missing.
        write_sigmf: commpy's function of that name. It is passed in because commpy is imported
            in one place only, which this package does not depend on.
        overwrite: Replace files of the same names.

    Returns:
        The recordings, in the order of the labels.

    Raises:
        InputError: A file is in the way, in which case nothing is written.
    """
    stems = [
        f"{place}-{re.sub('[^A-Za-z0-9]+', '_', label).strip('_')[:40]}"
        for place, label in enumerate(labels)
    ]
    names = [f"{stem}.sigmf-{part}" for stem in stems for part in ("data", "meta")]
    for name in [*names, *_PAPR_FILES]:
        if (folder / name).exists() and not overwrite:
            raise InputError(f"{folder / name} exists; use another --out, or --overwrite")
    folder.mkdir(parents=True, exist_ok=True)

    def write(label: str, stem: str) -> Recording:
        signal = signal_of(label)
        write_sigmf(
            folder / stem, signal.samples, signal.sample_rate, description=signal.description
        )
        return Recording(label, folder / f"{stem}.sigmf-meta", signal.papr_db)

    recordings = [write(label, stem) for label, stem in zip(labels, stems, strict=True)]
    rows = [
        {"label": each.label, "papr_db": level, "share_above": share}
        for each in recordings
        for level, share in np.transpose(each.distribution()).tolist()
    ]
    write_atomically(folder / "papr.csv", csv_text(rows), overwrite=True)
    return recordings
