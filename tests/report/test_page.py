"""report.html and results.mat of a real run."""

import base64
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy.io import loadmat

import simulator
from tests.support import CCC, PAPER

LABEL = '</pre><script>alert("é")</script> $x'


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], {}
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.tags[-1][0], []).append(data)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    experiment = {
        "name": "my run",
        "codes": [PAPER | {"label": LABEL}, CCC],
        "sweep": {"users": [4, 8], "engine": ["fast", "analytic"]},
    }
    return simulator.run(experiment, out=tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def page(results):
    return Page((results.folder / "report.html").read_text("utf-8"))


@pytest.mark.slow
def test_the_page_needs_no_other_file_and_a_label_stays_text(results, page):
    assert not {"script", "link", "iframe", "a"} & {tag for tag, _ in page.tags}
    images = [
        attrs["src"].removeprefix("data:image/png;base64,")
        for tag, attrs in page.tags
        if tag == "img"
    ]
    assert base64.b64decode(images[0]) == (results.folder / "ber.png").read_bytes()
    assert (len(images), page.texts["td"].count(LABEL), page.texts["h3"]) == (2, 4, [LABEL, "CCC"])


def test_it_has_the_intervals_the_notices_and_the_sets(results, page):
    first = results.rows[0]
    assert f"{first['ber_low']:.2e} to {first['ber_high']:.2e}" in page.texts["td"]
    assert "CCC ends at 4 users, all that it holds." in page.texts["li"]
    assert any("K = 8, M = 4, L = 32, Z = 16" in text for text in page.texts["p"])
    # Table I has two sidelobes of half the peak, at shifts of -16 and 16; the CCC has none.
    crosses = [attrs["d"] for _, attrs in page.tags if attrs.get("stroke") == "#0072b2"]
    assert crosses == ["M105.0 130v-60.0M255.0 130v-60.0", ""]


def test_its_configuration_repeats_the_run(results, page, tmp_path):
    command, config = page.texts["pre"]
    assert command == "mccdma run 'my run.yaml'"
    (tmp_path / "my run.yaml").write_text(config, "utf-8")
    assert simulator.run(tmp_path / "my run.yaml").rows == results.rows


def test_the_mat_file_has_the_columns_and_loads_back(results):
    variables = loadmat(results.folder / "results.mat", squeeze_me=True)
    assert variables["ber"].tolist() == [row["ber"] for row in results.rows]
    assert np.isnan(variables["errors"]).tolist() == [False, True] * 3
    assert variables["label"].tolist() == [LABEL] * 4 + ["CCC"] * 2
    assert simulator.load_results(results.folder / "results.mat") == results


def test_another_mat_file_is_refused(tmp_path):
    (tmp_path / "x.mat").write_bytes(b"MATLAB")
    with pytest.raises(simulator.InputError, match=r"not a results\.mat"):
        simulator.load_results(tmp_path / "x.mat")
