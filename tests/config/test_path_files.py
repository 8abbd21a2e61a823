"""Paths from files, and the ITU profiles. Every file here holds Pedestrian A of ITU-R M.1225."""

import numpy as np
import pytest
from scipy.io import savemat

from simulator.errors import InputError
from simulator.experiment.plan import load
from simulator.phy.profiles import profile_paths, rms_spread

DELAYS = np.array([0, 110, 190, 410])
LEVELS = np.array([0, -9.7, -19.2, -22.8])
POWERS = 10 ** (LEVELS / 10)
ROWS = "0,0\n110,-9.7\n190,-19.2\n410,-22.8\n"
PLAIN = "delay (ns),power (dB)\n" + ROWS
CONFIG = """
users: 1
codes: [{family: walsh, subcarriers: 4, length: 1}]
link: {chip_rate: 10 MHz}
channel: {fading: {model: rayleigh, paths: {file: paths.dat}}}
"""


def loaded(folder, content, others=(), **keys):
    if isinstance(content, dict):
        savemat(folder / "paths.dat", content, appendmat=False)
    else:
        (folder / "paths.dat").write_bytes(content.encode() if type(content) is str else content)
    (folder / "link.yaml").write_text(CONFIG)
    overrides = {f"channel.fading.paths.{key}": value for key, value in keys.items()}
    return load(folder / "link.yaml", overrides | dict(others))


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (PLAIN, {}),
        (PLAIN, {"unit": "ns", "power_unit": "dB"}),
        (ROWS, {"unit": "ns"}),
        ("delay,power_db\n" + ROWS, {"unit": "ns"}),
        (PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"), {}),
        ("sep=;\nVerzögerung [µs];Leistung [dB]\n0;0\n0,11;-9,7\n0,19;-19,2\n0,41;-22,8", {}),
        ("Power delay profile,,\n,,\n,Delay,Power\n,ns,dB\n," + ROWS.replace("\n", "\n,"), {}),
        ("# delay_ns power_db\n" + ROWS.replace(",", " "), {}),
        ("Relative delay (ns)   Average power (dB)\n" + ROWS.replace(",", "      "), {}),
        ("delay (ns),0,110,190,410\npower (dB),0,\u22129.7,-19.2,-22.8", {}),
        ("   0.0e+00   1.1e-07   1.9e-07   4.1e-07\n   0  -9.7  -19.2  -22.8\n", {"unit": "s"}),
        (
            table("Tap,Power (dB),Delay (ns),Doppler", "4321", LEVELS[::-1], DELAYS[::-1], "CCCC"),
            {},
        ),
        (PLAIN + "-,-\n", {}),
        ("0,0 dB\n110 ns,-9.7 dB\n190 ns,-19.2 dB\n410 ns,-22.8 dB", {}),
        (table("tau_ns,power_linear", DELAYS, POWERS) + "\n500,0", {}),
        (table("tau_ns,gain", DELAYS, np.sqrt(POWERS)), {"power_unit": "amplitude"}),
        (table("delay (chips),power_db", DELAYS / 100, LEVELS), {}),
        ({"delay_ns": DELAYS, "power_db": LEVELS[:, None], "fs": 1e7, "snr": [0, 5]}, {}),
        ({"pathDelays": DELAYS * 1e-9, "avgPathGains": LEVELS}, {"unit": "s"}),
        ({"pdp": np.c_[DELAYS / 1e3, LEVELS]}, {"unit": "µs"}),
    ],
)
def test_every_spelling_gives_the_same_paths(tmp_path, content, keys):
    fading = loaded(tmp_path, content, **keys).points[0].job.link.channel.fading
    assert fading.delays == pytest.approx([0, 1.1, 1.9, 4.1])
    assert fading.powers == pytest.approx(POWERS / POWERS.sum())


@pytest.mark.parametrize("row", ['"1,200",-0.5', "1.200;-0,5", "1 200;-0,5"])
def test_thousands_are_told_from_decimals_by_the_other_cells(tmp_path, row):
    header = "delay_ns,power_db\n0,0\n".replace(",", ";" if ";" in row else ",")
    assert loaded(tmp_path, header + row).points[0].job.link.paths.tolist() == [0, 12]


@pytest.mark.parametrize(
    ("content", "keys", "reason"),
    [
        (ROWS, {}, "nothing gives the unit of the delays"),
        ({"pathDelays": DELAYS * 1e-9, "avgPathGains": LEVELS}, {}, "nothing gives the unit"),
        (PLAIN, {"unit": "us"}, "is not in us"),
        ("delay (10^-6 s),power_db\n" + ROWS, {}, "is not clear"),
        ("delay_ns,power\n0,1\n100,0.5", {}, "could be in dB or linear"),
        ("delay_ns,gain (linear)\n0,1\n100,0.5", {}, "power_unit"),
        ("delay_ns,attenuation (dB)\n0,0\n100,3", {}, "no powers among them"),
        ("delay_ns,power_linear\n" + ROWS, {}, "line 3: found -9.7 on a linear scale"),
        ("delay_ns;power_db\n0;0\n1,200;-3", {}, "line 3: the comma of '1,200' could mark"),
        ("delay_ns,power_db\n0,0\n110,-9,7", {}, "line 3 has 3 cells under 2 names"),
        ("delay_ns,power_db\n0,n/a\n110,-3", {}, "line 2: found 'n/a'"),
        ("delay_ns,power_db\n0,\n110,-3", {}, "line 2: found nothing"),
        ("delay_ns,power_db\n#DIV/0!,0\n110,-3", {}, "line 2: found '#DIV/0!'"),
        ("tap,power_db\n1,0\n2,-3", {"unit": "ns"}, "no delays among them"),
        (PLAIN + "110,-3", {}, "line 3 and line 6 have one delay"),
        ("0,0\n-3,100\n-6,200", {"unit": "ns"}, "rising delays and then powers"),
        ("delay A,power A,delay B,power B\n0,0,0,0", {"unit": "ns"}, "could each be the delays"),
        ("delay (samples),power_db\n0,0\n1,0", {}, "needs link.fft_size"),
        ({"channel": {"delays": DELAYS}}, {}, "use save with -struct"),
        ({"delay_ns": DELAYS, "power_db": LEVELS[:3]}, {}, "differ in length"),
        (b"PK\3\4", {}, "save its sheet as CSV"),
        ("", {}, "found no line"),
        (PLAIN, {"powers_db": [0]}, "gives the paths too"),
    ],
)
def test_nothing_is_guessed(tmp_path, content, keys, reason):
    with pytest.raises(InputError, match=reason):
        loaded(tmp_path, content, **keys)


def test_stored_progress_follows_the_content(tmp_path):
    def identity(content, **keys):
        experiment = loaded(tmp_path, content, **keys)
        return experiment.identity, experiment.points[0].key

    first = identity(PLAIN)
    assert identity({"tau": DELAYS * 1e-9, "pdb": LEVELS}, unit="s") == first
    for changed in (identity(PLAIN.replace("9.7", "9.6")), identity(ROWS, unit="us")):
        assert not set(changed) & set(first)


def test_a_file_and_a_list_replace_each_other(tmp_path):
    listed = loaded(tmp_path, PLAIN, delays=[0, 2])
    assert listed.points[0].job.link.paths.tolist() == [0, 2]
    again = load(listed.config, {"channel.fading.paths.file": str(tmp_path / "paths.dat")})
    named = loaded(tmp_path, PLAIN, {"channel.fading.profile": "Pedestrian A"})
    assert again.points[0].job.link.paths == pytest.approx(named.points[0].job.link.paths)


@pytest.mark.parametrize(
    ("name", "nanoseconds"),
    [("pedestrian-a", 45), ("pedestrian-b", 633), ("vehicular-a", 370), ("vehicular-b", 4000)],
)
def test_the_itu_profiles_have_their_known_spreads(name, nanoseconds):
    """M.1225 aims at 750 ns for Pedestrian B, but its taps are well known to give 633."""
    assert rms_spread(*profile_paths(name, 1e9)) == pytest.approx(nanoseconds, rel=0.025)
