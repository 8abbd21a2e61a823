"""The error-correcting codes that a configuration can name."""

from simulator.phy.fec.codec import Codec
from simulator.phy.fec.convolutional import ConvolutionalCode
from simulator.phy.fec.ldpc import LDPCCode
from simulator.phy.fec.polar import PolarCode

CODECS: dict[str, type[Codec] | None] = {
    "none": None,
    **{each.name: each for each in (ConvolutionalCode, LDPCCode, PolarCode)},
}
