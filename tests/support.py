"""Shorthand for running small experiments, and for judging their counts."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

import simulator
from simulator.config.reading.bundled import bundled_experiments
from simulator.experiment import pools
from simulator.experiment.plan import load
from simulator.link.frames import draw_frames
from simulator.phy.modem import constellation, random_labels

PAPER = {"family": "paper"}
CCC = {"family": "ccc", "subcarriers": 4, "length": 32, "users": 4}
WALSH = {"family": "walsh", "subcarriers": 4, "length": 32}
WALSH_ROWS = WALSH | {"assign": [3, 17, 42, 77, 90, 101, 120, 9]}
WALSH_DELAYS = [0, 1, 3, 4, 7, 9, 10, 13]
FRACTIONS = [0, 0.5, 1.25, 3, 4.75, 6.5, 7, 9.25]
AWGN_8_DB = 1.90908e-4


def config(codes=PAPER, bits=None, **keys):
    """A configuration; ``channel__delay`` stands for ``channel.delay``."""
    made = {"codes": [codes]} | {key.replace("__", "."): value for key, value in keys.items()}
    return made | ({"stop": {"min_bits": bits, "max_bits": bits}} if bits else {})


def row(codes=PAPER, bits=None, **keys):
    """The one row of a run of fixed size."""
    [only] = simulator.run(config(codes, bits, **keys), workers=1).rows
    return only


def link_of(codes=PAPER, **keys):
    return load(config(codes, **keys)).points[0].job.link


def draw_of(link, frames=2, seed=0):
    return draw_frames(link, np.random.default_rng(seed), frames)


def fixed(delays):
    """Keys for fixed delays and aligned phases; one number is an offset."""
    delay = {"model": "fixed", "chips": delays}
    if not isinstance(delays, list):
        delay = {"model": "offset", "spread": delays}
    return {"channel__delay": delay, "channel__phase": "aligned"}


def assert_rate(found, truth, slack=0.0, name="ber"):
    """The truth lies within twice the 95% interval, and that interval is not vacuous."""
    rate, low, high = (found[name + end] for end in ("", "_low", "_high"))
    assert rate - 2 * (rate - low) <= truth * (1 + slack), found
    assert rate + 2 * (high - rate) >= truth * (1 - slack), found
    assert low > truth / 2.5, found


def q_function(x):
    return norm.sf(x)


def mccdma(*arguments, cwd=None, **options):
    command = [sys.executable, "-m", "simulator", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False, **options)


def random_codes(seed, size, subcarriers, length):
    rng = np.random.default_rng(seed)
    return {"family": rng.normal(size=(size, subcarriers, length, 2)) @ [1, 1j]}


def symbols_for(link, frames):
    shape = (frames, link.users, link.window)
    labels = random_labels(np.random.default_rng(1), shape, link.bits_per_symbol)
    return constellation(link.modulation).points[labels]


def bundled_cases():
    """The bundled experiments' names. Those that search for codes as they load are slow."""
    searching = {"designed_codes", "grid_uplink", "tailored_codes"}
    return [
        pytest.param(name, marks=[pytest.mark.slow] if name in searching else [])
        for name in bundled_experiments()
    ]


def use_processes(monkeypatch):
    """Make every local pool from now on start with worker processes."""
    threads_only = pools.Cores.__init__

    def with_processes(cores, count):
        threads_only(cores, count)
        cores.start_processes()

    monkeypatch.setattr(pools.Cores, "__init__", with_processes)
