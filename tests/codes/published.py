"""Sets with known zones, as plain arrays ``[code, subcarrier, chip]``."""

import numpy as np


def signs(*rows):
    return np.array([[1 if sign == "+" else -1 for sign in row] for row in rows])


def polyphase(q, shape, formula):
    return np.exp(2j * np.pi * (formula(*np.indices(shape)) % q) / q)


COMPLETE = np.array([signs("+++-", "++-+"), signs("+-++", "+---")])
C_BY_H = np.array([np.kron(code, row) for code in COMPLETE for row in signs("++", "+-")])
H_BY_C = np.array([np.kron(row, code) for code in COMPLETE for row in signs("++", "+-")])
CROSS_Z4 = 1j ** np.array([[list(map(int, row)) for row in ("011202113", "011010331")]])
CROSS_GOLAY = signs("+++-++-+", "+++---+-")[None]
