"""Measure speed, memory and the far tail. Every ratio comes from this one run.

    python experiments/benchmark.py [--yardstick FILE] [SECTION ...]

Without a section it measures all that docs/performance.md reports. That takes about ten minutes,
and wants the machine to itself. The sections growth, scale and frames run only when they are named.
"""

import argparse
import itertools
import math
import os
import random
import runpy
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from threadpoolctl import threadpool_limits

import simulator

JOB = {"codes": [{"family": "paper"}], "channel.delay.spread": 24}
OFDM = {"link.waveform": "ofdm"}
RAYLEIGH = {"channel.fading.model": "rayleigh"}
TDL = {"channel.fading.profile": "tdl-c", "channel.fading.rms_spread": 3}
DOPPLER = {"channel.fading.doppler": 5e-4}
DOWNLINK = (
    OFDM
    | RAYLEIGH
    | {
        "channel.delay.spread": 0,
        "channel.direction": "downlink",
        "link.cyclic_prefix": 0.25,
        "link.modulation": "qpsk",
        "link.ebn0_db": 10,
        "receiver.combining": "mmse",
    }
)


def full_walsh(rows: int) -> dict:
    return {"users": rows, "codes": [{"family": "walsh", "subcarriers": rows, "length": 1}]}


RRC = {"link.pulse.shape": "rrc", "channel.delay.fractional": True}
PREFIX = OFDM | {"link.cyclic_prefix": 0.25}
LMMSE = {"receiver.type": "lmmse"}
TRAINING = {"receiver.csi": "pilot"}
TEXTBOOK = DOWNLINK | full_walsh(64) | {"channel.fading.paths.delays": [n / 80 for n in range(10)]}
EVA = {"link.fft_size": 1024, "link.sample_rate": "15.36 MHz", "channel.fading.profile": "eva"}
LINKS = {
    "one path": {},
    "`ofdm`, fractional delays": OFDM | {"channel.delay.fractional": True},
    "RRC pulses, fractional delays": RRC,
    "TDL-C, 3 chips rms": TDL,
    "`ofdm`, TDL-C": OFDM | TDL,
    "prefix of 1/4, TDL-C within it": PREFIX | TDL | {"channel.fading.rms_spread": 0.02},
    "`lmmse`": LMMSE,
    "`sic`": {"receiver.type": "sic"},
    "`adaptive`, frames of 16,384": {"receiver.type": "adaptive", "link.symbols_per_frame": 16384},
    "Rayleigh, training": RAYLEIGH | TRAINING,
    "TDL-C, training": TDL | TRAINING,
    "frequency offset of 1e-3": {"channel.frequency_offset": 1e-3},
    "Doppler of 5e-4": RAYLEIGH | DOPPLER,
    "Doppler, RRC, `lmmse`": RAYLEIGH | DOPPLER | RRC | LMMSE,
    "Doppler, `ofdm`, TDL-C": OFDM | TDL | DOPPLER,
    **{
        f"`{code}`, 3 dB": {"link.ebn0_db": 3, "link.fec.type": code}
        for code in ("convolutional", "ldpc", "polar")
    },
    "`polar`, list of 8": {"link.ebn0_db": 3, "link.fec": {"type": "polar", "list_size": 8}},
    "Walsh 64 x 1 downlink, 10 paths, `mmse`": TEXTBOOK,
    "the same, Doppler of 1e-4": TEXTBOOK | {"channel.fading.doppler": 1e-4},
    "Walsh 16 x 1 downlink on 1,024 subcarriers, EVA": DOWNLINK | full_walsh(16) | EVA,
    "`ofdm`, amplifier": OFDM | {"link.amplifier": {"model": "rapp", "backoff_db": 3}},
    "`waveform` engine, one path": {"engine": "waveform"},
}
SURVEYED = 120
REPEATS = 2


def sized(config: dict, bits: float) -> dict:
    return config | {"stop": {"min_bits": int(bits), "max_bits": int(bits)}}


def timed(config: dict, bits: float, workers: int = 1) -> tuple[float, int]:
    began = time.perf_counter()
    [row] = simulator.run(sized(config, bits), workers=workers).rows
    return time.perf_counter() - began, row["bits"]


def rate(config: dict, seconds: float) -> float:
    """Bits a second on one core through ``simulator.run``, less the fixed cost of a call."""
    timed(config, 1)
    fixed, bits = min(timed(config, 1) for _ in range(REPEATS))
    while True:
        while (taken := timed(config, bits)[0] - fixed) < seconds / 4:
            bits *= 4
        best, bits = min(timed(config, bits * seconds / taken) for _ in range(REPEATS))
        if best - fixed > seconds / 2:  # Otherwise a hiccup was taken for the link's speed.
            return bits / (best - fixed)


def command(*arguments: str, compiles: bool = False) -> tuple[float, float]:
    """The seconds and the peak megabytes of the command line, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        settings = dict(os.environ) | ({"NUMBA_CACHE_DIR": folder} if compiles else {})
        quiet = subprocess.DEVNULL
        began = time.perf_counter()
        line = [sys.executable, "-m", "simulator", *arguments]
        process = subprocess.Popen(line, cwd=folder, env=settings, stdout=quiet, stderr=quiet)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"mccdma {' '.join(arguments)} failed")
    return time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def show(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    show(*cells)
    show(*["---"] * len(cells))


def yardstick_rate(yardstick: Path) -> float:
    with threadpool_limits(1):
        plain = max(runpy.run_path(str(yardstick))["measure"]()[0] for _ in range(REPEATS))
    print(f"\nThe yardstick makes {plain / 1e6:.3g} Mbit/s.")
    return plain


def speed(yardstick: Path) -> None:
    plain = yardstick_rate(yardstick)
    heading("link", "Mbit/s", "over the yardstick")
    for name, keys in LINKS.items():
        one = rate(JOB | keys, seconds=0.6)
        show(name, f"{one / 1e6:.3g}", f"{one / plain:.3g}")


def everyday_links() -> Iterator[tuple[str, dict]]:
    """Every mix of a few common choices, with QPSK and delays of up to 4 chips.

    The downlink always has a prefix. It is listed four times, to weigh as much as each uplink.
    """
    uplinks = {
        "paper": {},
        "Gold": {"users": 12, "codes": [{"family": "gold", "subcarriers": 3, "length": 21}]},
        "ZCCS 8 x 16": {"users": 16, "codes": [{"family": "zccs", "subcarriers": 8, "length": 16}]},
    }
    waveforms = {"bands": {}, "RRC": RRC, "ofdm": OFDM, "prefix": PREFIX}
    downlink = full_walsh(32) | PREFIX | {"users": 16, "channel.direction": "downlink"}
    signals = [(f"{a}, {b}", uplinks[a] | waveforms[b]) for a in uplinks for b in waveforms]
    signals += [("Walsh downlink, prefix", downlink)] * len(waveforms)
    motions = [("still", {})] * 2 + [("Doppler", {"channel.fading.doppler": 1e-4})]
    receivers = [(x, {"receiver.type": x}) for x in ("matched", "matched", "lmmse", "sic")]
    extras = [
        ("nothing else", {}),
        ("training", TRAINING),
        ("2 antennas", {"receiver.antennas": 2}),
        ("coding", {"link.fec": {"type": "convolutional", "block": 128}}),
    ]
    for signal in signals:
        rms = 0.02 if "link.cyclic_prefix" in signal[1] else 0.5
        channels = [
            ("1 path", RAYLEIGH),
            ("3 paths", RAYLEIGH | {"channel.fading.paths.delays": [0, 2 * rms, 5 * rms]}),
            ("TDL-A", {"channel.fading.profile": "tdl-a", "channel.fading.rms_spread": rms}),
        ]
        for mix in itertools.product([signal], channels, motions, receivers, extras):
            keys = JOB | {"link.modulation": "qpsk", "channel.delay.spread": 4}
            keys["channel.delay.fractional"] = True
            for _, choice in mix:
                keys |= choice
            yield ", ".join(name for name, _ in mix), keys


def survey(yardstick: Path) -> None:
    plain = yardstick_rate(yardstick)
    sample = random.Random(0).sample(list(everyday_links()), SURVEYED)
    ranked = sorted((rate(keys, seconds=0.25), name) for name, keys in sample)
    heading(f"of {SURVEYED} everyday links", "Mbit/s", "over the yardstick")
    for name, one in {
        "the median": statistics.median(one for one, _ in ranked),
        "the slowest tenth, at most": ranked[SURVEYED // 10][0],
        f"the slowest: {ranked[0][1]}": ranked[0][0],
    }.items():
        show(name, f"{one / 1e6:.3g}", f"{one / plain:.3g}")


def cores(yardstick: Path) -> None:
    """Whole runs of about 20 seconds on one core, so that starting processes is included."""
    heading("link", "two cores over one")
    for name in ("one path", "`lmmse`", "`waveform` engine, one path"):
        link = JOB | LINKS[name]
        bits = 20 * rate(link, seconds=0.6)
        show(name, f"{timed(link, bits, 1)[0] / timed(link, bits, 2)[0]:.2f}")


def growth(yardstick: Path) -> None:
    def paths(count: int) -> dict:
        return RAYLEIGH | {"channel.fading.paths.delays": [0.37 * each for each in range(count)]}

    def users(count: int) -> dict:
        return {"users": count, "codes": [{"family": "random", "subcarriers": 4, "length": 64}]}

    def block(code: str) -> Callable[[int], dict]:
        return lambda bits: {"link.ebn0_db": 3, "link.fec": {"type": code, "block": bits}}

    heading("ns per bit", "from", "to", "ratio")
    for name, keys, small, large in [
        ("paths", paths, 6, 60),
        ("users", users, 6, 60),
        ("users, `lmmse`", lambda count: users(count) | {"receiver.type": "lmmse"}, 6, 60),
        ("block, `convolutional`", block("convolutional"), 400, 4000),
        ("block, `ldpc`", block("ldpc"), 400, 4000),
        ("block, `polar`", block("polar"), 256, 4096),
    ]:
        low, high = (1e9 / rate(JOB | keys(size), seconds=0.6) for size in (small, large))
        show(f"{name}: {small} to {large:,}", f"{low:.0f}", f"{high:.0f}", f"{high / low:.1f}")


def scale(yardstick: Path) -> None:
    lengths = (32, 256, 1024, 4096)
    heading("ns per bit (and per user)", *(f"L = {length}" for length in lengths))
    for family, subcarriers in (("zccs", 4), ("walsh", 8)):
        for users in (8, 64, 256):
            cells = []
            for length in lengths:
                codes = {"family": family, "subcarriers": subcarriers, "length": length}
                try:
                    cost = 1e9 / rate(JOB | {"codes": [codes], "users": users}, seconds=0.6)
                    cells.append(f"{cost:.3g} ({cost / users:.2f})")
                except simulator.InputError:
                    cells.append("too few codes")
            show(f"{family}, {users} users", *cells)


def frames(yardstick: Path) -> None:
    lengths = (64, 1024, 16384)
    heading("ns per bit", *(f"{length} symbols a frame" for length in lengths))
    for detector in ("decorrelator", "lmmse", "sic", "pic"):
        jobs = [JOB | {"receiver.type": detector, "link.symbols_per_frame": n} for n in lengths]
        show(detector, *(f"{1e9 / rate(job, seconds=0.6):.0f}" for job in jobs))


def commands(yardstick: Path) -> None:
    def one_point(bits: str, *settings: str) -> list[str]:
        fixed = ["sweep=", "codes=[{family: paper}]", "channel.delay.spread=24"]
        fixed += [f"stop={{min_bits: {bits}, max_bits: {bits}}}", *settings]
        return ["run", "ber_vs_delay", *(f"--set={setting}" for setting in fixed)]

    largest = ["users=256", "codes=[{family: zccs, subcarriers: 4, length: 4096}]"]
    heading("command", "seconds", "peak MB")
    for name, arguments in {
        "`--help`": ["--help"],
        "one point, 1e4 bits": one_point("1e4"),
        "one point, 1e8 bits": one_point("1e8"),
        "one point, 3e9 bits": one_point("3e9"),
        "256 users, ZCCS 4 x 4096, spread 4096, 1e7 bits": one_point(
            "1e7", *largest, "channel.delay.spread=4096"
        ),
        "`run ber_vs_delay`": ["run", "ber_vs_delay"],
        "`run error_floors`": ["run", "error_floors"],
    }.items():
        seconds, megabytes = min(command(*arguments) for _ in range(2))
        show(name, f"{seconds:.2f}", f"{megabytes:.0f}")
    rich = ["link.waveform=ofdm", "channel.fading={profile: tdl-c, rms_spread: 3}"]
    rich += ["receiver.type=lmmse", "link.fec.type=convolutional"]
    for name, settings in {"one point": [], "`ofdm`, TDL-C, `lmmse`, coded": rich}.items():
        seconds, megabytes = command(*one_point("1e4", *settings), compiles=True)
        show(f"{name}, 1e4 bits, first run", f"{seconds:.2f}", f"{megabytes:.0f}")


def tail(yardstick: Path) -> None:
    walsh = {"family": "walsh", "subcarriers": 4, "length": 32}
    interfered = {
        "codes": [walsh | {"assign": [3, 17, 42, 77, 90, 101, 120, 9]}],
        "channel.delay": {"model": "fixed", "chips": [0, 1, 3, 4, 7, 9, 10, 13]},
        "channel.phase": "aligned",
        "link.ebn0_db": 13.2,
    }
    [exact] = simulator.run(interfered | {"engine": "analytic"}).rows
    heading("far tail, `fast`", "theory", "counted", "errors", "sigmas off")
    for name, job, truth in [
        ("AWGN, 11.3 dB", {"codes": JOB["codes"], "link.ebn0_db": 11.3}, math.erfc(10**0.565) / 2),
        ("Walsh at fixed delays, 13.2 dB", interfered, exact["ber"]),
    ]:
        [row] = simulator.run(sized(job, 1e10)).rows
        off = (row["errors"] - truth * row["bits"]) / math.sqrt(truth * row["bits"])
        show(name, f"{truth:.3e}", f"{row['ber']:.3e}", row["errors"], f"{off:+.1f}")
        if abs(off) > 4:
            sys.exit("the tail is wrong")


# Commands come first: a child's peak memory starts from that of this process.
USUAL = (commands, speed, survey, cores, tail)
SECTIONS = {section.__name__: section for section in (*USUAL, growth, scale, frames)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}")
    parser.add_argument(
        "--yardstick",
        type=Path,
        default=Path(__file__).with_name("yardstick.py"),
        help="a script whose measure() returns bits a second and the BER",
    )
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section is called {unknown.pop()}")
    for name, section in SECTIONS.items():
        if name in options.sections or (not options.sections and section in USUAL):
            section(options.yardstick)
