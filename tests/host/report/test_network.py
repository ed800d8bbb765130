"""The picture of the sites and their coverage."""

from xml.etree import ElementTree

import numpy as np
import pytest

from benchbed._report.network import network_figure


def test_sites_and_gaps_are_where_they_belong_and_names_stay_text():
    names = ["<script>south & west", "north-east"]
    coverage = [[1, 1, 1, 1], [0, 0, 0, 1]]
    svg = ElementTree.fromstring(network_figure(names, [[0, 0], [300, 400]], coverage, 0, 7200, True))
    south, north = ([float(dot.get(axis)) for axis in ("cx", "cy")] for dot in svg.iter("circle"))
    assert (north[0] - south[0]) / (south[1] - north[1]) == pytest.approx(3 / 4, abs=0.01)
    whole, late = ([float(bar.get("width")) for bar in row.iter("rect")] for row in svg.iter("g"))
    assert late == pytest.approx([0.75 * whole[0], 0.25 * whole[0]], abs=0.1)
    assert {f"{names[0]}: 100 %", "north-east: 25 %", "1970-01-01 02:00 UTC"} <= set(svg.itertext())


@pytest.mark.parametrize(("sites", "bins", "last"), [(1, 60, 59.0), (40, 1, 0.0), (20_000, 60, 1e7)])
def test_any_network_gives_a_small_picture(sites, bins, last):
    generator = np.random.default_rng(0)
    xy, coverage = generator.uniform(0, 1e5, (sites, 2)), generator.uniform(size=(sites, bins))
    figure = network_figure(list(map(str, range(sites))), xy, coverage, 0, last, False)
    assert ElementTree.fromstring(figure).find("circle") is not None
    assert "nan" not in figure
    assert len(figure) < 1_000_000


def test_dates_in_no_zone_are_shown_as_they_were_given():
    figure = network_figure(["roof"], [[0, 0]], [[1, 1]], 0, 7200, epoch=False, local=True)
    assert ">1970-01-01 02:00<" in figure
