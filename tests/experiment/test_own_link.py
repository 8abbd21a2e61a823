"""``simulate``: a user's own link, with the intervals, stopping and resuming of a run."""

import os
import threading

import numpy as np
import pytest
from scipy.special import erfc

import simulator
from simulator import InputError, phy, simulate
from simulator.experiment import pools, runner
from simulator.experiment.own_sweep import plan_sweep
from tests.support import use_processes


def bpsk(rng, ebn0_db=4):
    bits = rng.integers(0, 2, (20, 50))
    noise = rng.normal(0, (2 * 10 ** (ebn0_db / 10)) ** -0.5, bits.shape)
    return bits, 1 - 2 * bits + noise < 0


def rayleigh(rng, ebn0_db, fades=50):
    bits = rng.integers(0, 2, (50, 200))
    gain = np.sqrt(rng.exponential(size=(fades, 1)))
    noise = rng.normal(0, (2 * 10 ** (ebn0_db / 10)) ** -0.5, bits.shape)
    return bits, gain * (1 - 2 * bits) + noise < 0


def bursts(rng, chance, size):
    wrong = (rng.random((100, 1)) < chance) & (np.arange(200) < size)
    return np.zeros(wrong.shape), wrong


def rayleigh_ber(ebn0_db):
    return (1 - (1 + 10 ** (-ebn0_db / 10)) ** -0.5) / 2


def test_a_coded_link_of_blocks_has_the_codes_known_rates():
    codes = simulator.build_family("paper")
    modem = phy.Modem("qpsk")
    code = phy.ConvolutionalCode(block=1024)
    ofdm = phy.OFDM(fft_size=4, cyclic_prefix=0)

    def link(rng, ebn0_db):
        bits = rng.integers(0, 2, (2, 8, 1024))
        chips = phy.spread(codes, modem.map(code.encode(bits)))
        samples = ofdm.modulate(chips).sum(axis=1)
        n0 = phy.noise_density(ebn0_db, bits_per_symbol=2, rate=code.rate)
        received = ofdm.demodulate(phy.awgn(rng, samples, n0))
        estimates = phy.despread(codes, received)
        return bits, code.decode(modem.llrs(estimates, n0))

    unused = plan_sweep(link, {"ebn0_db": [2]}, None, 1, None).identity
    results = simulate(link, sweep={"ebn0_db": [2, 3]}, stop={"max_bits": 1e6}, workers=1)
    for row, known, tolerance in zip(results.rows, (5.3e-3, 3.7e-4), (0.2, 0.5), strict=True):
        assert row["ber"] == pytest.approx(known, rel=tolerance)
        assert known / 3 < row["ber_low"] < row["ber"] < row["ber_high"] < 3 * known
    # What the blocks have cached by now does not make it another experiment.
    assert plan_sweep(link, {"ebn0_db": [2]}, None, 1, None).identity == unused


def test_it_stops_at_the_precision_and_agrees_with_theory():
    stop = {"precision": "5%", "min_bits": 1}
    results = simulate(bpsk, sweep={"ebn0_db": np.arange(0, 5, 4)}, stop=stop, workers=1)
    for row in results.rows:
        assert row["stopped_by"] == "precision"
        assert (row["ber_high"] - row["ber_low"]) / 2 <= 0.05 * row["ber"]
        assert row["ber"] == pytest.approx(erfc(10 ** (row["ebn0_db"] / 20)) / 2, rel=0.1)
    assert results.notices == []


def test_max_bits_ends_within_a_call_and_no_errors_give_a_bound():
    results = simulate(bpsk, sweep={"ebn0_db": 30}, stop={"max_bits": 1250}, workers=1)
    [row] = results.rows
    assert (row["frames"], row["bits"], row["errors"], row["ber_low"]) == (25, 1250, 0, 0)
    assert row["ber_high"] > (1 - 0.05 ** (1 / 25)) / 2  # One frame in so many may be guessed.
    assert "stop.max_bits came first" in results.notices[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "point", "truth"),
    [
        pytest.param(rayleigh, {"ebn0_db": 5}, rayleigh_ber(5), marks=pytest.mark.slow),
        (rayleigh, {"ebn0_db": 25}, rayleigh_ber(25)),
        pytest.param(bursts, {"chance": 0.01, "size": 100}, 0.005, marks=pytest.mark.slow),
        (bursts, {"chance": 0.2, "size": 10}, 0.01),
    ],
)
def test_intervals_cover_the_truth_when_errors_come_in_clusters(link, point, truth):
    covered = 0
    covered_if_independent = 0
    for seed in range(100):
        results = simulate(link, sweep=point, stop={"max_bits": 4e4}, seed=seed, workers=1)
        [row] = results.rows
        covered += row["ber_low"] <= truth <= row["ber_high"]
        covered_if_independent += abs(row["ber"] - truth) < 1.96 * (truth / row["bits"]) ** 0.5
        assert not any("not independent" in notice for notice in results.notices)
    assert covered >= 90
    assert covered_if_independent < 75


def test_frames_that_share_a_fade_are_noticed():
    sweep = {"ebn0_db": [5], "fades": [1, 50]}
    results = simulate(rayleigh, sweep=sweep, stop={"max_bits": 2e5}, workers=1)
    assert "at 1 of 2 points: the frames of one call are not independent" in results.notices[-1]


@pytest.mark.slow
def test_a_closure_with_a_buffer_counts_alike_in_processes(tmp_path, monkeypatch):
    noise = np.empty((20, 50))

    def link(rng, deviation):
        (tmp_path / str(os.getpid())).touch()
        rng.standard_normal(out=noise)
        return np.zeros(noise.shape), deviation * noise > 1

    options = {"sweep": {"deviation": [0.5, 1]}, "stop": {"min_bits": 1}}
    alone = simulate(link, workers=1, **options).rows
    assert simulate(link, workers=3, **options).rows == alone
    use_processes(monkeypatch)
    assert simulate(link, workers=2, **options).rows == alone
    assert len(list(tmp_path.iterdir())) > 1


def test_a_function_that_cannot_be_pickled_still_runs(monkeypatch):
    use_processes(monkeypatch)
    lock = threading.Lock()

    def link(rng):
        with lock:
            return bpsk(rng)

    stop = {"max_bits": 1e4}
    expected = simulate(bpsk, stop=stop, workers=1, label="link").rows
    assert simulate(link, stop=stop, workers=2).rows == expected


def test_an_interrupted_run_carries_on_to_the_same_counts(tmp_path, monkeypatch):
    def start(link, bits, **options):
        plan = plan_sweep(link, {"ebn0_db": [3]}, {"min_bits": bits, "max_bits": bits}, 1, None)
        return runner.run_experiment(plan, workers=1, **options).rows

    whole = start(bpsk, 20_000)
    begun = []
    execute = pools.execute

    def counted(job, spans):
        begun.extend(first for first, _ in spans)
        return execute(job, spans)

    def interrupt(status):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        start(bpsk, 20_000, out=tmp_path, watch=interrupt)
    start(bpsk, 10_500, out=tmp_path)
    monkeypatch.setattr(pools, "execute", counted)
    assert start(bpsk, 20_000, out=tmp_path) == whole
    assert sorted(begun) == list(range(200, 400, 20))


def test_a_folder_is_tied_to_what_the_function_refers_to(tmp_path):
    def start(ebn0_db, **options):
        plan = plan_sweep(lambda rng: bpsk(rng, ebn0_db), None, {"max_bits": 1e4}, 1, None)
        return runner.run_experiment(plan, tmp_path, workers=1, **options).rows

    first = start(0)
    with pytest.raises(InputError, match="holds a different experiment"):
        start(6)
    with pytest.raises(InputError, match="holds a different experiment"):
        simulator.run({"codes": [{"family": "paper"}]}, out=tmp_path)
    assert simulator.load_results(tmp_path).rows == start(0) == first
    assert start(6, overwrite=True)[0]["ber"] < first[0]["ber"] / 5


def test_results_are_stored_drawn_and_overlaid(tmp_path):
    sweep = {"ebn0_db": [0, 2.5]}
    mine = simulate(bpsk, sweep=sweep, stop={"max_bits": 1e4}, out=tmp_path, workers=1)
    assert simulator.load_results(tmp_path / "results.mat") == mine
    assert [path.name for path in tmp_path.glob("*.png")] == ["ber.png"]
    assert "simulator.simulate" in (tmp_path / "report.html").read_text("utf-8")
    assert "ebn0_db" in mine._repr_html_()
    config = {"codes": [{"family": "paper"}], "engine": "analytic"}
    theirs = simulator.run(config, {"sweep.link.ebn0_db": [0, 4]}, workers=1)
    [axes] = simulator.draw([mine, theirs]).axes
    [line] = [line for line in axes.lines if line.get_label() == "bpsk"]
    assert list(line.get_xdata()) == [0, 2.5]
    with pytest.raises(InputError, match="has no mai"):
        simulator.draw([mine], "mai")


def test_objects_can_be_swept_and_count_by_their_content():
    def link(rng, codes):
        return np.zeros((4, codes.shape[0])), rng.integers(0, 2, (4, codes.shape[0]))

    small, large = (simulator.CodeSet.from_chips(np.eye(n)[:, None], f"{n} slots") for n in (2, 4))
    rows = simulate(link, sweep={"codes": [small, large]}, stop={"max_bits": 64}, workers=1).rows
    assert [(row["codes"], row["frames"]) for row in rows] == [("2 slots", 32), ("4 slots", 16)]
    other = simulator.CodeSet.from_chips(-np.eye(2)[:, None], "2 slots")
    keys = {plan_sweep(link, {"codes": [x]}, None, 1, None).points[0].key for x in (small, other)}
    assert len(keys) == 2


ZEROS = np.zeros((2, 3), int)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        ("ber_vs_delay", {}, "goes to simulator.run"),
        (lambda rng: None, {}, "return the sent and the decided bits"),
        (lambda rng: ZEROS, {}, "one array"),
        (lambda rng: (3, 100), {}, "as the sent bits"),
        (lambda rng: (ZEROS, ZEROS[:1]), {}, r"shape \(2, 3\) and .* \(1, 3\)"),
        (lambda rng: (ZEROS, ZEROS - 1), {}, "-1 among the decided bits"),
        (lambda rng: (ZEROS + np.nan, ZEROS), {}, "nan among the sent bits"),
        (lambda rng: (ZEROS[:0], ZEROS[:0]), {}, "no sent bits"),
        (lambda rng: 2 * (np.zeros((2, rng.integers(1, 99))),), {}, "keep one shape"),
        (lambda rng: 2 * (np.random.default_rng().random(99) < 0.5,), {}, "same random numbers"),
        (bpsk, {"sweep": {"ebno_db": [1]}}, "does not take 'ebno_db'"),
        (rayleigh, {}, "missing a required argument: 'ebn0_db'"),
        (bpsk, {"sweep": {"rng": [1]}}, "cannot be called with"),
        (lambda rng, bits: None, {"sweep": {"bits": [1]}}, "name of a column"),
        (bpsk, {"sweep": {"link.ebn0_db": [1]}}, "function's parameters"),
        (bpsk, {"sweep": {"ebn0_db": [1, 1.0]}}, "keep one of each"),
        (bpsk, {"sweep": {"ebn0_db": []}}, "no values"),
        (bpsk, {"stop": {"max_bit": 1}}, "did you mean 'max_bits'"),
        (bpsk, {"stop": {"max_bits": -1}}, "stop.max_bits: found"),
        (bpsk, {"stop": {"min_bits": 9, "max_bits": 8}}, "above stop.max_bits"),
        (bpsk, {"seed": -1}, "seed: found"),
    ],
)
def test_what_cannot_be_used_is_refused(function, options, message):
    with pytest.raises(InputError, match=message):
        simulate(function, workers=1, **options)


def test_the_functions_own_exception_names_the_point(tmp_path):
    def link(rng, users):
        return bpsk(rng, 8 // users)

    with pytest.raises(ZeroDivisionError) as caught:
        simulate(link, sweep={"users": [1, 0]}, out=tmp_path / "run")
    assert caught.value.__notes__ == ["This was raised in the function 'link' at users = 0."]
    assert not (tmp_path / "run").exists()
