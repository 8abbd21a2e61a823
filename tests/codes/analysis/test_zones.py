"""The other zones, the groups and the Welch bound, against known sets and direct sums."""

import itertools

import numpy as np
import pytest

from simulator import verify
from simulator.codes.analysis import correlation
from tests.codes.published import C_BY_H, CROSS_GOLAY, CROSS_Z4, H_BY_C, polyphase


def zones(found):
    return found.Z, found.Z_periodic, found.Z_type2, found.Z_symmetric, found.Z_cross


def by_definition(chips, direct_sums):
    """The five zones and the groups, with each definition tried at every width."""
    count, rows, length = chips.shape
    chips = chips / np.linalg.norm(chips, axis=(1, 2), keepdims=True)
    sums = direct_sums(chips, chips)
    sums[..., length - 1] -= np.eye(count)
    lobes = np.abs(sums) > 1e-9
    shifts = np.abs(np.flatnonzero(lobes.any(axis=(0, 1))) - length + 1)
    reach = np.linalg.matrix_power(lobes.any(axis=-1) | np.eye(count, dtype=bool), count)
    groups = tuple(sorted({tuple(np.flatnonzero(row).tolist()) for row in reach}))
    if 0 in shifts:
        return (0, 0, 0, 0, None), groups
    cyclic = (np.einsum("amn,bmn->ab", np.roll(chips, -s, 2), chips.conj()) for s in range(length))
    periodic = next((s for s, x in enumerate(cyclic) if s and abs(x).max() > 1e-9), length)
    type2 = max(z for z in range(length + 1) if not any(length - z < s for s in shifts))
    symmetric = [z for z in range(length) if all(z < s < length - z for s in shifts)]
    cross = None
    if (count, rows) == (1, 2):
        each = direct_sums(*[chips[0, :, None]] * 2)
        both = np.abs(each[0, 1] + each[1, 0])[length - 1 :]
        cross = max(z for z in symmetric if 2 * z <= length and (both[length - z :] < 1e-9).all())
    return (min(shifts, default=length), periodic, type2, max(symmetric), cross), groups


def random_set(rng):
    """A small set. Products of complete codes and orthogonal rows make zones of every kind."""
    count, rows, length = rng.choice([1, 1, 2, 3]), rng.choice([1, 2, 2, 3]), rng.integers(1, 8)
    if rng.random() < 0.25:
        # A cross zone needs rows that agree at one end and are opposite at the other.
        pair = 1j ** (rng.integers(4, size=(2, length)) * rng.choice([1, 2]))
        ends = rng.integers(length // 2 + 1)
        pair[1, :ends], pair[1, length - ends :] = pair[0, :ends], -pair[0, length - ends :]
        return np.kron(pair, rng.choice([1, -1], size=rng.integers(1, 3)))[None]
    if rng.random() < 0.4:
        chips = rng.choice([[1, -1, 1, -1], [1, -1, 1j, -1j], [1, -1, 0, 2]])[
            rng.integers(4, size=(count, rows, length))
        ].astype(complex)
        chips[~chips.any(axis=(1, 2))] = 1
        return chips
    complete = polyphase(rows, (rows, rows, rows), lambda k, r, n: (k + r) * n)
    width = rng.integers(1, 5)
    mixer = polyphase(width, (width, width), lambda k, n: k * n)
    if rng.random() < 0.3:
        mixer = np.linalg.qr(rng.normal(size=(width, width)))[0]
    order = rng.choice([1, -1])
    chips = np.array([np.kron(*(code, row)[::order]) for code in complete for row in mixer])
    chips = np.pad(chips, [(0, 0), (0, 0), (0, rng.choice([0, 0, 1, 2]))])
    chips = rng.permutation(chips)[: rng.choice([1, 2, 5, 12])]
    if rng.random() < 0.4:
        chips *= 10.0 ** rng.integers(-5, 6, size=(len(chips), 1, 1))
    return chips


def test_the_products_of_a_complete_code_and_a_hadamard_matrix():
    assert (verify(C_BY_H).Z_type2, verify(H_BY_C).Z_symmetric) == (7, 3)
    assert verify(C_BY_H).Z_cross is None


def test_cross_z_complementary_pairs():
    assert (verify(CROSS_Z4).Z_cross, verify(CROSS_GOLAY).Z_cross) == (3, 4)


def test_an_optimal_set_whose_zone_does_not_divide_its_length():
    found = verify(polyphase(12, (6, 4, 6), lambda k, r, n: 3 * r * n + 2 * k * n))
    assert (found.Z, found.optimal) == (4, True)


@pytest.mark.parametrize("scale", [1, 3])
def test_the_distance_from_the_welch_bound(scale):
    chips = polyphase(5, (20, 5, 5), lambda k, r, n: (k // 5 + 1) * r * n + (k % 5) * n)
    found = verify(scale * chips)
    assert found.peak_sidelobe == pytest.approx(5 * scale**2)
    assert found.welch_bound == pytest.approx(3.2365 * scale**2, rel=2e-5)
    assert found.welch_ratio == pytest.approx(5 / 3.2365, rel=2e-5)
    assert (verify(chips[:5]).welch_bound, verify(chips[:5]).welch_ratio) == (0, None)


@pytest.mark.parametrize("length", [3, 5])
def test_binary_pairs_of_odd_length_reach_half_of_the_length_plus_one_and_no_more(length):
    rows = [(1, *rest) for rest in itertools.product([1, -1], repeat=length - 1)]
    found = [verify([pair]) for pair in itertools.combinations_with_replacement(rows, 2)]
    assert max(x.Z for x in found) == max(x.Z_type2 for x in found) == (length + 1) // 2


def test_the_groups_are_found_in_any_order_of_the_codes(table_one):
    assert verify(table_one[[5, 0, 2, 7, 6, 1, 4, 3]]).groups == ((0, 3, 4, 6), (1, 2, 5, 7))


@pytest.mark.slow
@pytest.mark.parametrize("block", [2**20, 1])
def test_random_sets_follow_the_definitions_and_the_bounds(block, direct_sums, monkeypatch):
    monkeypatch.setattr(correlation, "_BLOCK_VALUES", block)
    rng, seen = np.random.default_rng(block), []
    for _ in range(300):
        chips = random_set(rng)
        found = verify(chips)
        assert (zones(found), found.groups) == by_definition(chips, direct_sums), chips
        count, rows, length = chips.shape
        assert found.welch_bound <= found.peak_sidelobe * (1 + 1e-9)
        assert len(found.groups) <= rows
        assert count * found.Z_periodic <= rows * length
        assert count <= rows * (length - found.Z_type2 + 1) or not found.Z
        sums = direct_sums(chips, chips)
        for kind in ("periodic", "type2", "symmetric"):
            if end := getattr(found.zone_ends, kind):
                pair = sums[end.first, end.second]
                wrapped = pair[end.shift - 1] if kind == "periodic" and end.shift else 0
                assert end.magnitude == pytest.approx(abs(pair[length - 1 + end.shift] + wrapped))
        seen.append((count, rows, length, *zones(found)[:4], found.Z_cross or 0))
    assert all({1, 2} <= set(column) for column in zip(*seen, strict=True))
    assert any(each[3] == 0 for each in seen)


@pytest.mark.parametrize("known", [C_BY_H, H_BY_C, CROSS_Z4], ids=["CxH", "HxC", "pair"])
@pytest.mark.parametrize("angle", [2 * np.pi / 24, 0.7], ids=["roots", "free"])
@pytest.mark.parametrize("stored", [np.complex64, lambda x: x.round(4)], ids=["single", "printed"])
def test_rounding_keeps_the_zones_and_one_wrong_chip_does_not(known, angle, stored, direct_sums):
    # A frequency shift changes no magnitude of an aperiodic sum, and makes the chips irrational.
    chips = known * np.exp(1j * angle * np.arange(known.shape[-1]))
    right = by_definition(chips, direct_sums)
    found = verify(stored(chips))
    assert (zones(found), found.groups) == right
    chips[0, 1, -1] *= np.exp(2j * np.pi / 24)
    found = verify(stored(chips))
    assert (zones(found), found.groups) == by_definition(chips, direct_sums) != right
