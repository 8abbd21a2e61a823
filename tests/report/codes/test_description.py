"""Each kind of set is named, and is judged by its own bound."""

import numpy as np
import pytest

from simulator import CodeSet, verify
from simulator.report.codes.description import describe
from tests.codes.published import (
    C_BY_H,
    COMPLETE,
    CROSS_GOLAY,
    CROSS_Z4,
    H_BY_C,
    polyphase,
    signs,
)

ZCZ = polyphase(16, (4, 1, 16), lambda k, r, n: 8 * (n % 4 == 3) + k * n)
QUASI = polyphase(5, (20, 5, 5), lambda k, r, n: (k // 5 + 1) * r * n + (k % 5) * n)


@pytest.mark.parametrize(
    ("chips", "said", "unsaid"),
    [
        (ZCZ, "ZCZ set with a zone of 4. It meets the bound K <= floor(M L / Z_periodic)", "pair"),
        (ZCZ[:3], "3 of the 4 codes that the bound K <= floor(M L / Z_periodic)", "meets"),
        (C_BY_H, "type-II zone of 7. It meets the bound K <= M (L - Z_type2 + 1) = 4", "pair"),
        (H_BY_C, "of 3. It meets the bound K <= floor(M L / (Z_symmetric + 1)) = 4", "Z_cross"),
        (H_BY_C[[0, 2, 1]], "2 groups of 1 to 2 codes: [0, 2], [1]", "meets"),
        (COMPLETE, "complete complementary code", "inter-group"),
        (QUASI, "1.545 times this bound, or 3.78 dB above", "meets"),
        (CROSS_GOLAY, "(a Golay pair)", "type I"),
        (CROSS_GOLAY, "Z_cross = 4. That meets the bound", "below"),
        (CROSS_Z4, "Z_cross = 3. That is below the bound", "binary"),
        ([signs("+++", "+-+")], "Z <= (L + 1) / 2 = 2. Its sidelobes are the least", "type II"),
        ([0.5 * signs("+++", "++-")], "Z_type2 <= (L + 1) / 2 = 2. Its sidelobes", "type I,"),
        ([signs("+++++", "+-+-+")], "type I, with Z = 2. That is below the bound for", "meets"),
        ([signs("+++++", "+-+--")], "type II, with Z_type2 = 2. That is below", "Golay"),
        ([[[1, 1, -1], [1, 1j, 1]]], "(a Golay pair)", "binary"),
        (signs("+++-", "++-+")[:, None], "make them the two rows of one code", "Golay"),
        (np.ones((2, 2, 3)), "no zone of any kind", "meets"),
        ([[[1, 0, 0]], [[0, 0, 1]]], "passes the bound K <= floor(M L / Z) = 1", "meets"),
        ([[[1]]], "No zone reaches past zero shift", "meets"),
    ],
)
def test_what_is_said(chips, said, unsaid):
    codes = CodeSet.from_chips(chips)
    text = describe(verify(codes), codes)
    assert max(map(len, text.split("\n\n")[1].splitlines())) <= 100
    assert said in " ".join(text.split())
    assert unsaid not in text
