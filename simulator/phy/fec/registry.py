"""The error-correcting codes that a configuration can name, or be given from Python.

To add one, write a frozen dataclass ``Codec`` with a ``name``, a ``length``, and ``encode_words``
and ``decode_words`` on whole batches. Its fields get the keys of those names under ``link.fec``; a
key that is new needs a line in config/keys/settings.py.
"""

from simulator.phy.fec.codec import Codec
from simulator.phy.fec.commpy_codes import BCHCode, CommpyCode, ReedSolomonCode
from simulator.phy.fec.convolutional import ConvolutionalCode
from simulator.phy.fec.ldpc import LDPCCode
from simulator.phy.fec.polar import PolarCode

CODECS: dict[str, type[Codec] | None] = {
    "none": None,
    "convolutional": ConvolutionalCode,
    "ldpc": LDPCCode,
    "polar": PolarCode,
    "bch": BCHCode,
    "reed-solomon": ReedSolomonCode,
}


def as_codec(code: object) -> Codec:
    """One of the codes above as it is, or a code object of commpy made ready for a link."""
    if isinstance(code, Codec) and type(code) in (CommpyCode, *CODECS.values()):
        return code
    return CommpyCode(code)
