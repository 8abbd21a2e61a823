"""The error-correcting codes that a configuration can name."""

from simulator.link.fec.codec import Codec
from simulator.link.fec.convolutional import Convolutional
from simulator.link.fec.ldpc import Ldpc
from simulator.link.fec.polar import Polar

CODECS: dict[str, type[Codec] | None] = {
    "none": None,
    **{each.name: each for each in (Convolutional, Ldpc, Polar)},
}
