"""The error-correcting codes that a configuration can name."""

from simulator.phy.fec.codec import Codec
from simulator.phy.fec.convolutional import Convolutional
from simulator.phy.fec.ldpc import Ldpc
from simulator.phy.fec.polar import Polar

CODECS: dict[str, type[Codec] | None] = {
    "none": None,
    **{each.name: each for each in (Convolutional, Ldpc, Polar)},
}
