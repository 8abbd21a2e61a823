"""Readable names for keys, values and measures."""

import re
from typing import Any

from simulator.results.model import SPREAD, Results

MEASURES = {
    "ber": "Bit error rate",
    "mai": "MAI / signal power",
    "isi": "ISI / signal power",
    "sinr_db": "SINR (dB)",
    "fer": "Frame error rate",
}

KEYS = {
    SPREAD: "Delay spread",
    "channel.direction": "Direction",
    "channel.fading.doppler": "Doppler spread",
    "channel.fading.k_db": "Rician K factor",
    "channel.fading.m": "Nakagami m",
    "channel.fading.rms_spread": "RMS delay spread",
    "channel.fading.subcarriers": "Subcarrier fading",
    "channel.frequency_offset": "Frequency offset",
    "channel.near_far_db": "Near-far ratio",
    "channel.powers_db": "Users' levels in dB",
    "codes.cyclic_extension": "Cyclic extension",
    "codes.gap": "Gap between rows",
    "codes.layout": "Layout",
    "codes.length": "Code length",
    "codes.low_pmepr": "Low-PMEPR codes",
    "codes.users": "Number of users",
    "codes.zone": "Zone width",
    "ebn0_db": "Eb/N0",
    "engine": "Engine",
    "esn0_db": "Es/N0",
    "link.amplifier": "Amplifier",
    "link.amplifier.backoff_db": "Input back-off",
    "link.amplifier.model": "Amplifier",
    "link.amplifier.smoothness": "Amplifier smoothness",
    "link.chip_rate": "Chip rate",
    "link.cyclic_prefix": "Cyclic prefix / body",
    "link.ebn0_db": "Eb/N0",
    "link.esn0_db": "Es/N0",
    "link.fec.block": "Block length",
    "link.fec.fades": "Fades per codeword",
    "link.fec.iterations": "Decoder iterations",
    "link.fec.list_size": "List size",
    "link.fec.rate": "Code rate",
    "link.fec.type": "Channel code",
    "link.fft_size": "FFT size",
    "link.mapping": "Subcarrier mapping",
    "link.modulation": "Modulation",
    "link.oversampling": "Oversampling factor",
    "link.pulse": "Chip pulse",
    "link.pulse.rolloff": "Roll-off",
    "link.pulse.shape": "Chip pulse",
    "link.sample_rate": "Sample rate",
    "link.subcarrier_spacing": "Subcarrier spacing",
    "link.symbol_period": "Symbol period",
    "link.symbols_per_frame": "Symbols per frame",
    "link.used_subcarriers": "Used subcarriers",
    "link.waveform": "Waveform",
    "measure": "Measured user",
    "modulation": "Modulation",
    "receiver.antennas": "Receive antennas",
    "receiver.combining": "Combining",
    "receiver.csi": "Channel knowledge",
    "receiver.delays": "Delays",
    "receiver.estimator": "Channel estimator",
    "receiver.pilot_energy": "Pilot energy (symbols)",
    "receiver.stages": "Cancellation stages",
    "receiver.timing_error": "Timing error",
    "receiver.training": "Training",
    "receiver.type": "Receiver",
    "receiver.window": "FFT window",
    "snr_db": "SNR",
    "users": "Number of users",
}

UNITS = {
    "codes.cyclic_extension": "chips",
    "codes.gap": "chips",
    "codes.zone": "chips",
    "link.fec.block": "bits",
    "receiver.timing_error": "chips",
    "receiver.training": "symbols",
}
"""The units of keys whose numbers a run stores without one."""

TYPESET = {
    "Eb/N0 (dB)": r"$\mathregular{E_b/N_0}$ (dB)",
    "Es/N0 (dB)": r"$\mathregular{E_s/N_0}$ (dB)",
}
"""The axis names that are worth the cost of mathtext. All other text is plain."""

_ACRONYMS = {
    **{word: word.upper() for word in ("bpsk", "qpsk", "ofdm", "ldpc", "lmmse", "sic", "pic")},
    **{word: word.upper() for word in ("mrc", "egc", "zf", "mmse")},
    "8psk": "8-PSK",
    "16qam": "16-QAM",
    "64qam": "64-QAM",
    "256qam": "256-QAM",
    "rapp": "Rapp",
    "rect": "rectangular",
    "rrc": "RRC",
}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def key_name(key: str, runs: list[Results]) -> str:
    """What a swept key is called in a figure. An unknown key is called by itself."""
    if key == "label":
        return "Code set" if all(run.codes for run in runs) else "Link"
    if key == "link.cyclic_prefix" and any(key in run.units for run in runs):
        return "Cyclic prefix"  # As a time, and not as a share of the body.
    models = {run.config.get("channel", {}).get("delay", {}).get("model") for run in runs}
    model_is_swept = any("channel.delay.model" in run.swept for run in runs)
    if key == SPREAD and "offset" in models:
        only_offset = len(models) == 1 and not model_is_swept
        return "Delay offset" if only_offset else "Delay spread or offset"
    name = KEYS.get(general_key(key))
    entry = re.match(r"codes\.(\d+)\.", key)
    if name and entry:
        entries = next(run for run in runs if key in run.swept).config.get("codes", [])
        return f"{name} of {entries[int(entry[1])]['label']}" if entries[1:] else name
    return name or key


def general_key(key: str) -> str:
    """A key of one entry under ``codes`` as it is spelt for all curves.

    >>> general_key("codes.1.gap"), general_key("codes.0.receiver.antennas")
    ('codes.gap', 'receiver.antennas')
    """
    key = re.sub(r"^codes\.\d+\.", "codes.", key)
    return re.sub(r"^codes\.(?=(link|channel|receiver)\.)", "", key)


def value_text(key: str, value: Any) -> str:
    """A swept value as a reader would write it.

    >>> value_text("link.modulation", "16qam"), value_text("users", 8.0), value_text("k", True)
    ('16-QAM', '8', 'true')
    """
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return number(value)
    return _ACRONYMS.get(str(value), str(value)) if general_key(key) in KEYS else str(value)


def number(value: float) -> str:
    """A number without trailing zeros, and with a true minus sign. Round millions are shortened.

    >>> number(2.50), number(3_840_000), number(1e7), number(1_048_576)
    ('2.5', '3.84·10⁶', '1·10⁷', '1048576')
    """
    if 1e6 <= value < 1e300 and float(short := f"{value:.2e}") == value:
        digits, exponent = short.split("e")
        return f"{float(digits):g}·{power_of_ten(int(exponent))}"
    return f"{value + 0.0:.10g}".replace("-", "\N{MINUS SIGN}")


def power_of_ten(exponent: int) -> str:
    """A power of ten as plain text, which is far quicker to set than mathtext.

    >>> power_of_ten(-12)
    '10⁻¹²'
    """
    return "10" + str(exponent).translate(_RAISED)


def counted_range(fewest: float, most: float, noun: str) -> str:
    """A count, or a range of counts, with its noun.

    >>> counted_range(1, 1, "user"), counted_range(4, 8, "user")
    ('1 user', '4 to 8 users')
    """
    amount = number(most) if fewest == most else f"{number(fewest)} to {number(most)}"
    return f"{amount} {noun}{'' if most == 1 else 's'}"
