"""results.mat, as MATLAB and Octave read it."""

import io
import struct
import zlib

from scipy.io import loadmat

from simulator.results.matlab import mat_bytes


def test_text_in_a_mat_file_has_one_unit_to_a_character():
    """Octave reads as many units as the array has characters, which cuts UTF-8 short."""
    labels = ["Δ=1", "Δ=2", "plain", "码 \U0001d6e5"]
    data = mat_bytes([{"label": x, "ber": 0.5} for x in labels], "{}")
    variables = loadmat(io.BytesIO(data), squeeze_me=True)
    assert (list(variables["label"]), list(variables["ber"])) == (labels, [0.5] * 4)
    plain, place = b"", 128
    while place < len(data):
        kind, size = struct.unpack_from("=II", data, place)
        element, place = data[place + 8 : place + 8 + size], place + 8 + size
        plain += zlib.decompress(element) if kind == 15 else element
    assert struct.pack("=II3H", 17, 6, *map(ord, "Δ=2")) in plain
