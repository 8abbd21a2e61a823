"""Recordings of transmitted signals: their SigMF files, and the tables measured from them."""

import json
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from simulator.arrays import Complex, Real
from simulator.atomic import check_free, write_atomically
from simulator.results.files import csv_text

PAPR_STEP_DB = 0.05
_SHARED_FILES = (
    *(f"{name}.{suffix}" for name in ("papr", "spectrum") for suffix in ("csv", "png", "pdf")),
    "quality.csv",
)


@dataclass(frozen=True, eq=False)
class Quality:
    """How well a signal keeps to its channel and to its ideal chips.

    Attributes:
        offsets_hz: ``[bin]``, from the channel's centre.
        density_db: ``[bin]``, the power density over its mean in the channel.
        bandwidth_hz: The channel's width.
        aclr_db: The adjacent-channel leakage ratio, if the sample rate spans both neighbours.
        evm_percent: The error vector magnitude of the subcarriers.
    """

    offsets_hz: Real
    density_db: Real
    bandwidth_hz: float
    aclr_db: float | None
    evm_percent: float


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
    quality: Quality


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
    quality: Quality

    def distribution(self) -> tuple[Real, Real]:
        """The complementary cumulative distribution (CCDF) of the PAPR.

        Returns:
            Levels in dB, from 0 to just past the largest PAPR, and the share of chips above each.

        >>> quality = Quality(np.zeros(1), np.zeros(1), 1.0, None, 0.0)
        >>> levels, shares = Recording("a", Path(), np.array([0.0, 0.07]), quality).distribution()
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
    overwrite: bool,
) -> list[Recording]:
    """Write a SigMF recording for each curve, and papr.csv, spectrum.csv and quality.csv.

    Args:
        labels: The curves' labels, from which the files are named.
        signal_of: Makes a curve's signal from its label, so that only one is in memory at a time.
        folder: Made if it is missing.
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
    check_free((folder / name for name in [*names, *_SHARED_FILES]), overwrite)
    folder.mkdir(parents=True, exist_ok=True)

    def write(label: str, stem: str) -> Recording:
        signal = signal_of(label)
        meta = folder / f"{stem}.sigmf-meta"
        _write_sigmf(meta, signal)
        return Recording(label, meta, signal.papr_db, signal.quality)

    recordings = [write(label, stem) for label, stem in zip(labels, stems, strict=True)]
    _write_tables(recordings, folder)
    return recordings


def _write_tables(recordings: list[Recording], folder: Path) -> None:
    rows = [
        {"label": each.label, "papr_db": level, "share_above": share}
        for each in recordings
        for level, share in np.transpose(each.distribution()).tolist()
    ]
    write_atomically(folder / "papr.csv", csv_text(rows), overwrite=True)
    rows = [
        {"label": each.label, "offset_hz": offset, "density_db": level}
        for each in recordings
        for offset, level in np.transpose(
            [each.quality.offsets_hz, each.quality.density_db]
        ).tolist()
    ]
    write_atomically(folder / "spectrum.csv", csv_text(rows), overwrite=True)
    columns = ("bandwidth_hz", "aclr_db", "evm_percent")
    rows = [
        {"label": each.label} | {name: getattr(each.quality, name) for name in columns}
        for each in recordings
    ]
    write_atomically(folder / "quality.csv", csv_text(rows), overwrite=True)


def _write_sigmf(meta: Path, signal: RecordedSignal) -> None:
    """Write the samples and then their metadata, so that none ever describes other samples."""

    def write_samples(stream: BinaryIO) -> None:
        stream.write(signal.samples.astype("<c8").data)
        stream.flush()
        os.fsync(stream.fileno())  # A full disk must show before the old metadata goes.
        meta.unlink(missing_ok=True)

    content = {
        "global": {
            "core:datatype": "cf32_le",
            "core:sample_rate": float(signal.sample_rate),
            "core:version": "1.0.0",
            "core:description": signal.description,
            "core:author": "",
        },
        "captures": [{"core:sample_start": 0, "core:frequency": 0.0}],
        "annotations": [],
    }
    write_atomically(meta.with_suffix(".sigmf-data"), write_samples, overwrite=True)
    write_atomically(meta, json.dumps(content, indent=2), overwrite=True)
