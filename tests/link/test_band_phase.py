"""A delay turns separate bands against one another."""

import pytest

import simulator

WHOLE = [0, 1, 3, 5, 7, 9, 12, 15]
FRACTIONAL = [0, 0.25, 1.5, 2.75, 4, 5.5, 6.25, 7]


@pytest.mark.parametrize("engine", ["analytic", "fast", "waveform"])
@pytest.mark.parametrize(
    ("shape", "delays", "mai", "ber"),
    [
        ("rect", WHOLE, 0, 1.90908e-4),
        ("rrc", WHOLE, 0.030865, 5.5332e-4),
        ("rect", FRACTIONAL, 0.013657, 3.2796e-4),
        ("rrc", FRACTIONAL, 0.019347, 3.4633e-4),
    ],
)
def test_table_i_at_fixed_delays(engine, shape, delays, mai, ber):
    config = {
        "users": 8,
        "codes": [{"family": "paper", "assign": "first"}],
        "engine": engine,
        "measure": "all",
        "link": {"ebn0_db": 8, "pulse": {"shape": shape}},
        "channel": {
            "band_phase": "delay",
            "phase": "aligned",
            "delay": {"model": "fixed", "chips": delays},
        },
        "stop": {"max_bits": 1000},
    }
    [row] = simulator.run(config, workers=1).rows
    assert row["mai"] == pytest.approx(mai, abs=1e-6)
    if engine == "analytic":
        assert row["ber"] == pytest.approx(ber, rel=1e-4)
