"""Parity-check matrices in the formats that people have them in."""

import gzip
import io
import struct

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from simulator import InputError
from simulator.experiment.plan import load
from simulator.phy.fec.ldpc import LDPCCode
from simulator.phy.fec.matrix_files import arrays, files
from simulator.phy.fec.matrix_files.files import read_matrix
from tests.phy.fec.test_matrices import HAMMING, alist
from tests.support import config

BASE = np.array([[0, -1, 1, 2], [2, 1, -1, 0]])
GENERATOR = np.hstack([np.eye(4, dtype=int), HAMMING[:, :4].T])


def saved(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def text(matrix, between=" ", end="\n", cell=str):
    return "".join(between.join(map(cell, row)) + end for row in matrix.tolist()).encode()


def lifted(base, lift):
    identity = np.eye(lift, dtype=int)
    return np.block([[np.roll(identity, x, axis=1) * (x >= 0) for x in row] for row in base])


def octave_sparse(matrix):
    ones = np.argwhere(matrix.T)[:, ::-1] + 1
    head = "# Created by Octave\n# name: H\n# type: sparse bool matrix\n"
    head += f"# nnz: {len(ones)}\n# rows: {len(matrix)}\n# columns: {matrix.shape[1]}\n"
    return head.encode() + text(ones, end=" 1\n")


def logical_as_matlab_tags_it():
    data = saved(savemat, {"H": sparse.csc_array(HAMMING.astype(bool))})
    tag = struct.pack("=II", 2, 12)
    assert data.count(tag) == 1
    return data.replace(tag, struct.pack("=II", 9, 12))


@pytest.fixture
def read(tmp_path):
    def read(data, lift=None, name="h"):
        (tmp_path / name).write_bytes(data)
        return read_matrix(tmp_path / name, lift)

    return read


FORMS = {
    "alist": alist(HAMMING).encode(),
    "mat": saved(savemat, {"checks": HAMMING * 1.0, "n": 7}, do_compression=True),
    "logical": saved(savemat, {"H": HAMMING.astype(bool)}),
    "sparse": saved(savemat, {"H": sparse.csc_array(HAMMING * 1.0)}, do_compression=True),
    "sparse logical": logical_as_matlab_tags_it(),
    "octave": b"# name: H\n# type: bool matrix\n# rows: 3\n# columns: 7\n" + text(HAMMING),
    "octave sparse": octave_sparse(HAMMING),
    "npy": saved(np.save, np.asfortranarray(HAMMING.astype(">f4"))),
    "npy of flags": saved(np.save, HAMMING.astype(bool)),
    "npz": saved(np.savez_compressed, HAMMING),
    **{
        kind: saved(sparse.save_npz, sparse.coo_array(HAMMING).asformat(kind))
        for kind in ("csr", "csc", "coo", "bsr", "dia")
    },
    "savetxt": saved(np.savetxt, HAMMING, header="Hamming"),
    "csv": b"\xef\xbb\xbf" + text(HAMMING, ",", ",,\r\n") + b",,,\r\n",
    "decimal commas": b"sep=;\n" + text(HAMMING, ";", cell=lambda x: f'"{x},0"'),
    "words": text(HAMMING == 1, "\t").decode().upper().encode("utf-16"),
    "pandas": b",0,1,2,3,4,5,6\n" + text(np.c_[:3, HAMMING], ","),
    "pandas without index": b"0,1,2,3,4,5,6\n" + text(HAMMING, ","),
    "packed": text(HAMMING, ""),
    "matlab source": b"H = [" + text(HAMMING, end=";\n") + b"];",
    "python source": f"H = np.{HAMMING!r}".encode(),
    "wrapped": np.array2string(HAMMING, max_line_width=12).encode(),
}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_digest_that_stored_runs_have(read, form, pack):
    checks = read(pack(FORMS[form]))
    assert checks.by_row() == [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]]
    assert checks.digest == "b61b1a6ddcffe37c74859c3baab1478d"
    assert not LDPCCode(matrix=checks).notices


@pytest.mark.parametrize(
    ("data", "lift"),
    [
        (text(BASE), 3),
        (text(BASE).replace(b"-1", b"-"), 3),
        (text(BASE, ",").replace(b"-", "\N{MINUS SIGN}".encode()), 3),
        (saved(savemat, {"P": BASE * 1.0}), 3),
        (saved(np.save, BASE.astype(np.int8)), 3),
        (b"4 2 3\n\n" + text(BASE), None),
        (b"4 2 3\n" + text(np.where(BASE < 0, -1, BASE + 3)) + b"\n1 1 1 1", 3),
    ],
    ids=range(7),
)
def test_a_base_matrix_shifts_the_identity_to_the_right(read, data, lift):
    checks = read(data, lift)
    assert checks.by_row() == [np.flatnonzero(row).tolist() for row in lifted(BASE, 3)]
    assert not checks.notices


def test_a_lifted_matrix_shares_stored_progress_with_its_alist(tmp_path):
    (tmp_path / "base.csv").write_bytes(text(BASE, ","))
    (tmp_path / "h.alist").write_text(alist(lifted(BASE, 5)))

    def plan(**keys):
        return load(config(bits=2000, link__fec={"type": "ldpc", **keys}))

    whole = plan(matrix=str(tmp_path / "h.alist"))
    base = plan(matrix=str(tmp_path / "base.csv"), lift=5)
    assert (base.identity, base.points[0].key) == (whole.identity, whole.points[0].key)
    assert load(base.config).points[0].key == whole.points[0].key
    assert plan(matrix=str(tmp_path / "base.csv"), lift=6).points[0].key != whole.points[0].key
    with pytest.raises(InputError, match=r"link\.fec\.lift: .*without link\.fec\.matrix"):
        plan(lift=5)
    with pytest.raises(InputError, match=r"link\.fec\.lift: .*type: ldpc"):
        plan(type="polar", lift=5)


def test_a_sweep_of_lifts_follows_the_content_of_its_base_matrix(tmp_path):
    def plan(base, lifts):
        (tmp_path / "base").write_bytes(text(base))
        fec = {"type": "ldpc", "matrix": str(tmp_path / "base")}
        return load(config(bits=2000, link__fec=fec, sweep={"link.fec.lift": lifts}))

    both = plan(BASE, [5, 7])
    assert [point.job.link.fec.length for point in both.points] == [20, 28]
    assert plan(BASE, [5]).identity == both.identity != plan(BASE[::-1], [5, 7]).identity


NON_BINARY = b"2 2\n1 2 1\n2 2\n1 3\n1 2 2 1\n2 3\n1 3 2 2\n2 1 3 3\n"
REFUSED = [
    (text(BASE), None, "row 1, column 2 is -1.* set link.fec.lift"),
    (text(BASE), 2, "row 1, column 4 is 2.* at most 1.* modulo"),
    (text(BASE), 60000, "at most 65,536 rows"),
    (text(BASE - 1), 3, "is -2; in a base matrix"),
    (text(BASE / 2), 3, "is -0.5; in a base matrix"),
    (text(HAMMING), 3, "only 0 and 1"),
    (FORMS["alist"], 3, "leave link.fec.lift out"),
    (FORMS["csr"], 3, "shift of 0 cannot be told"),
    (b"4 2 3\n" + text(BASE), 4, "a lift of 3"),
    (b"4 2 3\n" + text(BASE) + b"0 1 1 1", None, "punctures"),
    (b"3 2 4\n" + NON_BINARY, None, "(?s)non-binary alist.*npz"),
    (b"3 2\n" + NON_BINARY, None, "(?s)non-binary alist.*npz"),
    (FORMS["alist"][:-5], None, "ends before"),
    (saved(sparse.save_npz, sparse.csr_array(2 * HAMMING)), None, "row 1, column 1 is 2"),
    (b"MATLAB 7.3".ljust(124) + b"\0\2IM", None, "v7.3.*'-v7'"),
    (saved(savemat, {"A": HAMMING, "B": HAMMING}), None, r"A \(3 x 7 numeric\).* name it H"),
    (saved(savemat, {"H": HAMMING * 1j}), None, "complex"),
    (saved(np.save, sparse.csr_matrix(HAMMING)), None, "never unpickled"),
    (saved(np.save, np.ones((2, 2, 2))), None, "2 x 2 x 2"),
    (saved(np.save, np.zeros((2, 4))), None, "found 0 ones"),
    (b"1,1,0\n1,,1\n", None, "line 2, column 2 is empty"),
    (b"1 1 0\n1 1\n", None, "line 2 has 2 entries"),
    (b"1 l 0 1\n1 1 0 0\n", None, "line 1 has 'l'"),
    (b"H = [1 1 0]\nG = [1 1 1]", None, "second matrix"),
    (b"%%MatrixMarket matrix\n1 2 1\n", None, "Matrix Market.*alist"),
    (bytes(range(256)), None, "not read from this kind of file.*gzipped"),
    (b"", None, "no rows"),
]


@pytest.mark.parametrize(("data", "lift", "message"), REFUSED, ids=range(len(REFUSED)))
def test_what_is_no_binary_matrix_is_refused_with_the_reason(read, data, lift, message):
    with pytest.raises(InputError, match=message):
        read(data, lift)


@pytest.mark.parametrize("form", ["mat", "sparse", "sparse logical", "npy", "csr", "octave sparse"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_that_is_cut_short_is_refused(read, form, pack):
    with pytest.raises(InputError, match="cut short"):
        read(pack(FORMS[form])[:-9])


def test_the_limit_holds_for_the_unpacked_size(read, monkeypatch):
    for module in (arrays, files):
        monkeypatch.setattr(module, "MOST_MATRIX_BYTES", 2000)
    large = np.eye(100)
    for data in (gzip.compress(text(large)), saved(np.savez_compressed, large)):
        assert len(data) < 2000
        with pytest.raises(InputError, match="packed or unpacked"):
            read(data)


ARRAY_CODE = lifted(np.outer(range(3), range(7)) % 7, 7)  # Its rank is 3 * 7 - 2.
DENSE = np.hstack([np.random.default_rng(0).integers(0, 2, (40, 60)), np.eye(40, dtype=int)])
DOUBTFUL = [
    (alist(ARRAY_CODE.T).encode(), None, ["(21, 2) code", "(49, 30)"]),
    (text(GENERATOR), None, ["generator", "(7, 3) code", "(7, 4) code"]),
    (text(DENSE), None, ["generator", "(100, 60) code", "(100, 40) code"]),
    (text(np.c_[HAMMING, [0, 0, 0]]), None, ["column 8", "unprotected"]),
    (saved(savemat, {"G": GENERATOR, "H": HAMMING}), None, ["from H, and not from G"]),
    (b"Var1,Var2\n" + text(HAMMING, ","), None, ["Line 1", "title"]),
    (text(HAMMING) + b"\n" + text(HAMMING), None, ["line 4", "one matrix"]),
    (b"1 0 2 0\n3 0 0 1", 4, ["identity block"]),
    (b"0 1 2 3\n" + text(BASE), 4, ["headings"]),
]


@pytest.mark.parametrize(("data", "lift", "phrases"), DOUBTFUL, ids=range(len(DOUBTFUL)))
def test_a_matrix_that_may_be_another_gets_a_notice(read, data, lift, phrases):
    (notice,) = LDPCCode(matrix=read(data, lift)).notices
    assert all(phrase in notice for phrase in phrases), notice


@pytest.mark.parametrize("matrix", [ARRAY_CODE, HAMMING[:, ::-1], np.ones((1, 8), int)])
def test_ordinary_checks_get_no_notice(read, matrix):
    code = LDPCCode(matrix=read(text(matrix)))
    assert code.length == matrix.shape[1]
    assert not code.notices


def test_an_experiment_shows_the_notice(tmp_path):
    (tmp_path / "h").write_text(alist(ARRAY_CODE.T))
    plan = load(config(bits=2000, link__fec={"type": "ldpc", "matrix": str(tmp_path / "h")}))
    assert any("(49, 30)" in notice for notice in plan.notices)
