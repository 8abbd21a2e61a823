"""The blocks of the physical layer, to be called on arrays.

Each block names the last axes of its arrays, and any axes before those are a batch. Codes and
symbols have unit energy, and an LLR is positive for a 0. The names in ``__all__`` are public.
No block knows a link or an engine; the ``waveform`` engine is made of them.
"""

from simulator.phy.amplifier import Rapp
from simulator.phy.combining import combine
from simulator.phy.estimation import Estimates, estimate_channel
from simulator.phy.fec.commpy_codes import BCHCode, ReedSolomonCode
from simulator.phy.fec.convolutional import ConvolutionalCode
from simulator.phy.fec.ldpc import LDPCCode
from simulator.phy.fec.polar import PolarCode
from simulator.phy.hadamard import hadamard_transform
from simulator.phy.impairments import PhaseNoise
from simulator.phy.modem import Modem
from simulator.phy.multipath import Multipath, Paths, delay_signal, frequency_offset
from simulator.phy.multiuser import (
    FilterOutputs,
    adaptive,
    decorrelator,
    lmmse,
    matched,
    matched_filter,
    ml,
    ml_llrs,
    pic,
    rake,
    sic,
    soft_cancellation,
)
from simulator.phy.noise import awgn, noise_density
from simulator.phy.ofdm import OFDM
from simulator.phy.pulses import RRCPulse
from simulator.phy.spreading import despread, spread

__all__ = [
    "OFDM",
    "BCHCode",
    "ConvolutionalCode",
    "Estimates",
    "FilterOutputs",
    "LDPCCode",
    "Modem",
    "Multipath",
    "Paths",
    "PhaseNoise",
    "PolarCode",
    "RRCPulse",
    "Rapp",
    "ReedSolomonCode",
    "adaptive",
    "awgn",
    "combine",
    "decorrelator",
    "delay_signal",
    "despread",
    "estimate_channel",
    "frequency_offset",
    "hadamard_transform",
    "lmmse",
    "matched",
    "matched_filter",
    "ml",
    "ml_llrs",
    "noise_density",
    "pic",
    "rake",
    "sic",
    "soft_cancellation",
    "spread",
]
