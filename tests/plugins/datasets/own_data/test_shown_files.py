"""The files shown in the docs are read as the docs say."""

import re
from pathlib import Path

import numpy as np
import pytest

from benchbed_plugins.datasets.own_data.dataset import files
from support.own_files import save

DOCS = Path(__file__).parents[4] / "docs"


@pytest.fixture(autouse=True)
def shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for page in DOCS.glob("own-*.md"):
        for name, text in re.findall(r'(?ms)^```text title="(.+?)"\n(.*?)^```', page.read_text("utf-8")):
            save(Path(name), text)


@pytest.mark.parametrize(
    ("readings", "sites", "values"),
    [
        ("wide.csv", "sites.csv", [[598, 612.4], [np.nan, 640.1]]),
        ("long.csv", "sites.csv", [[598, 612.4], [np.nan, 640.1]]),
        ("units.csv", "sites.csv", [[598, 612.4], [611.5, 640.1]]),
        ("monthly.csv", "sites.csv", [[28.9, 31.5], [49.6, 52.2], [91.1, 96.9]]),
        ("samples.csv", None, [[536.9, 385.4, 474.1, 598.5]]),
        ("stations", None, [[612.4], [640.1]]),
    ],
)
def test_a_file_that_is_shown(readings, sites, values):
    np.testing.assert_allclose(files(readings, sites).observations.values, values, rtol=1e-12)


def test_the_picture_of_longer_means():
    rows = (f"2024-06-03 10:{tens}0,{value}\n" for tens, value in enumerate((600, 620, 640, 500, 520, 540)))
    record = files(
        save(Path("means.csv"), "time,value\n" + "".join(rows)), stamps="start", step=1800
    ).observations
    assert record.values.ravel().tolist() == [620, 520]
    assert (record.times % 86400 / 3600).tolist() == [10.5, 11]
