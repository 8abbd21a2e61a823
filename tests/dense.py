"""A link written out as one dense matrix of signatures, sharing no code with the simulator."""

from dataclasses import dataclass

import numpy as np

GRID = 4  # Every delay is a whole number of these parts of a chip.
LEVELS = {"bpsk": [1.0], "qpsk": [0.5**0.5], "16qam": [0.1**0.5, 3 * 0.1**0.5]}


def signatures(chips, delays, paths, gains, period, symbols, ofdm):
    """Columns of samples whose inner products are the integrals, by symbol and then by user.

    ``gains`` is ``[user, path, subcarrier]``.
    """
    users, rows, length = chips.shape
    chips = chips / np.linalg.norm(chips, axis=(1, 2), keepdims=True)
    nodes, weights = np.polynomial.legendre.leggauss(9 if ofdm else 1)
    cells = int((symbols * period + length + max(delays) + max(paths) + 1) * GRID)
    times = ((np.arange(cells)[:, None] + (nodes + 1) / 2) / GRID).ravel()
    columns = np.zeros((symbols, users, rows, len(times)), complex)
    for n, user, path in np.ndindex(symbols, users, len(paths)):
        since = times - n * period - delays[user] - paths[path]
        inside = (since > 0) & (since < length)
        values = chips[user][:, since[inside].astype(int)] * gains[user, path][:, None]
        turn = np.exp(2j * np.pi * np.arange(rows)[:, None] * since[inside]) if ofdm else 1
        columns[n, user][:, inside] += values * turn
    columns *= np.sqrt(np.tile(weights, cells) / 2 / GRID)
    return (columns.sum(axis=2) if ofdm else columns).reshape(symbols * users, -1).T


def linear_filters(sent, receiver, noise_density):
    """The filter of every symbol as a row, from the singular values of the signatures."""
    left, values, right = np.linalg.svd(sent, full_matrices=False)
    kept = values > 1e-11 * values[0]
    loading = {"decorrelator": 0, "lmmse": noise_density}[receiver]
    shrunk = values[kept] / (values[kept] ** 2 + loading)
    return (right[kept].conj().T * shrunk) @ left[:, kept].conj().T


@dataclass
class Outcome:
    """Means over the counted symbols, for each user."""

    ber: np.ndarray
    signal: np.ndarray
    mai: np.ndarray
    isi: np.ndarray

    def measures(self, noise_density):
        mai, isi = np.mean(self.mai / self.signal), np.mean(self.isi / self.signal)
        sinr_db = -10 * np.log10(mai + isi + np.mean(noise_density / self.signal))
        return {"ber": self.ber.mean(), "mai": mai, "isi": isi, "sinr_db": sinr_db}


def linear_outcome(filters, sent, users, counted, noise_density, modulation):
    """For the symbols in the range ``counted``."""
    found = np.zeros((4, len(counted), users))
    for place, user in np.ndindex(found.shape[1:]):
        index = counted[place] * users + user
        taps = filters[index] @ sent / np.linalg.norm(filters[index])
        own, taps[index] = taps[index], 0
        power = np.abs(taps) ** 2
        isi = power[user::users].sum()
        power[user::users] = 0
        ber = exact_ber(taps / own, noise_density / 2 / abs(own) ** 2, modulation)
        found[:, place, user] = ber, abs(own) ** 2, power.sum(), isi
    return Outcome(*found.mean(axis=1))


def exact_ber(taps, variance, modulation):
    """By Gil-Pelaez's integral of the characteristic function, along the real axis."""
    levels = np.array(LEVELS[modulation])
    parts = taps.real if modulation == "bpsk" else np.append(taps.real, taps.imag)
    parts = parts[np.abs(parts) > 1e-9]
    step = np.pi / (levels[-1] * np.abs(parts).sum() + 5 + 10 * variance**0.5)
    w = np.arange(step / 2, 8 / variance**0.5 + step, step)
    transform = np.exp(-variance * w**2 / 2)
    for part in parts:
        transform *= np.cos(np.outer(w, part * levels)).mean(axis=1)
    first, third, fifth = (
        0.5 - step / np.pi * np.sum(transform * np.sin(w * levels[0] * k) / w) for k in (1, 3, 5)
    )
    return (3 * first + 2 * third - fifth) / 4 if modulation == "16qam" else first


def cancelled_outcome(sent, users, counted, noise_density, receiver, stages, rng, trials=1500):
    """BPSK through a canceller, by counting."""
    gram = sent.conj().T @ sent
    energy, size = gram.diagonal().real[:, None], len(gram)
    values, vectors = np.linalg.eigh(gram)
    bits = rng.choice([-1.0, 1.0], (size, trials))
    white = rng.normal(size=(size, trials, 2)) @ [1, 1j] * np.sqrt(noise_density / 2)
    outputs = gram @ bits + vectors * np.sqrt(values.clip(0)) @ white
    others = gram - np.diag(gram.diagonal())
    order = np.argsort(-energy[:users, 0].round(9), kind="stable")
    turns = [slice(None)] if receiver == "pic" else [slice(k, None, users) for k in order]
    decided = np.sign(outputs.real) * (receiver == "pic")
    left = np.zeros((2, size, trials), complex)
    same = np.equal.outer(np.arange(size) % users, np.arange(size) % users)
    for turn in turns * stages:
        for part, mask in zip(left, (~same, same), strict=True):
            part[turn] = (others * mask)[turn] @ (bits - decided)
        decided[turn] = np.sign((outputs[turn] - others[turn] @ decided).real)

    def by_user(values):
        return values.mean(axis=-1).reshape(-1, users)[counted].mean(axis=0)

    return Outcome(
        by_user(decided != bits), by_user(energy), *map(by_user, abs(left) ** 2 / energy)
    )
