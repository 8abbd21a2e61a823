"""From the keys of an OFDM modem to a ``Grid``, and the pairings of them that have no meaning."""

from collections.abc import Iterator

from simulator.config.keys.choices import WAVEFORM
from simulator.config.keys.quantities import SAMPLES, SECONDS, Time
from simulator.config.keys.settings import RATE_KEYS, LinkSettings
from simulator.config.problems import Problem
from simulator.link.grid import Grid

FFT_SIZE = "link.fft_size"
PREFIX = "link.cyclic_prefix"
NEEDS_GRID = f"needs {FFT_SIZE}; set that, as in fft_size: 64"


def grid_of(given: LinkSettings) -> Grid | None:
    """The grid that the settings ask for, if any."""
    if given.fft_size is None or given.waveform != "ofdm":
        return None
    used = min(given.used_subcarriers or given.fft_size, given.fft_size)
    return Grid(given.fft_size, used, given.mapping or "interleaved")


def grid_conflicts(given: LinkSettings) -> Iterator[Problem]:
    """What is wrong with the grid, its prefix and its rate, whatever the codes are."""
    rates = [name for name in RATE_KEYS if getattr(given, name) is not None]
    for name in rates[1:]:
        yield Problem(f"link.{name}", f"link.{rates[0]} gives the rate too; keep one")
    size = given.fft_size
    if size is None:
        for name in (name for name in rates if name != "chip_rate"):
            yield Problem(f"link.{name}", f"{NEEDS_GRID}, or give link.chip_rate", (FFT_SIZE,))
        if isinstance(given.cyclic_prefix, Time):
            message = f"found {given.cyclic_prefix.as_data()}, which {NEEDS_GRID}"
            yield Problem(PREFIX, f"{message}, or give a share of the body, as in 1/4", (FFT_SIZE,))
        return
    if given.waveform != "ofdm":
        yield Problem(
            FFT_SIZE,
            f"cannot go with {WAVEFORM.key}: {given.waveform}, which has no FFT; set "
            f"{WAVEFORM.key}: ofdm, or remove this key",
            (WAVEFORM.key,),
        )
    if (given.used_subcarriers or 0) > size:
        message = f"found {given.used_subcarriers}, but {FFT_SIZE} is {size}; use {size} or fewer"
        yield Problem("link.used_subcarriers", message, (FFT_SIZE,))
    if message := _prefix_problem(given, size):
        yield Problem(PREFIX, message, (FFT_SIZE,))


def rows_problem(given: LinkSettings, rows: int) -> Problem | None:
    """The problem of codes that have more rows than the grid has subcarriers."""
    grid = grid_of(given)
    if grid is None or grid.streams(rows):
        return None
    key = "link.used_subcarriers" if given.used_subcarriers else FFT_SIZE
    message = f"found {grid.used_subcarriers}, but a code has {rows} rows, and each needs a "
    return Problem(key, f"{message}subcarrier; use {rows} or more, or codes with fewer rows")


def _prefix_problem(given: LinkSettings, size: int) -> str:
    """Why the prefix is not a whole number of samples of the body; empty if it is."""
    prefix = given.cyclic_prefix
    found = f"found {prefix.as_data() if isinstance(prefix, Time) else format(prefix, '.10g')}"
    if isinstance(prefix, Time) and prefix.unit in SECONDS and given.rate_key is None:
        return f"{found}, which needs link.sample_rate; set that, as in sample_rate: 20 MHz"
    samples = given.typed_prefix_samples
    if samples > size + 1e-6:
        return f"{found}, which is longer than the body; use at most {size} samples"
    if abs(samples - round(samples)) <= 1e-6:
        return ""
    if not (isinstance(prefix, Time) and prefix.unit == SAMPLES):
        found += f", which is {samples:.9g} samples before a body of {size}"
    return f"{found}; a prefix is whole samples, and the nearest is {round(samples)} samples"
