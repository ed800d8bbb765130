"""The station records and competitions, against what their publishers say of them."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import benchbed
from benchbed._protocol.catalogue import find_scenarios
from benchbed._protocol.prepare import prepare_all

pytestmark = pytest.mark.real_data


@pytest.mark.parametrize(
    ("name", "sites", "step", "usual"),
    [
        ("pvod", 10, 900, (1, 6)),
        ("knmi", 33, 86400, (100, 130)),
        ("molene", 17, 3600, (25, 55)),
        ("irish-wind", 11, 86400, (4, 6)),
    ],
)
def test_records_are_even_credited_and_in_their_units(name, sites, step, usual):
    dataset = benchbed.dataset(name)
    readings = dataset.observations
    assert len(readings.xy) == sites and set(np.diff(readings.times)) == {step}
    assert usual[0] < np.nanmean(readings.values) < usual[1]
    assert "licence" in dataset.credit.lower() and not dataset.shareable


@pytest.mark.parametrize(
    ("name", "given", "hidden"), [("sic97", 100, 367), ("sic2004", 200, 808), ("heaton", 105_569, 42_740)]
)
def test_competitions_keep_their_splits(name, given, hidden):
    dataset = benchbed.dataset(name)
    assert (len(dataset.names), len(dataset.held_out)) == (given + hidden, hidden)
    assert np.isfinite(dataset.observations.values[-1]).all()


def test_every_pvod_plant_is_scored_and_no_night():
    (scenario,), dataset = find_scenarios("pvod"), benchbed.dataset("pvod")
    tasks, _ = prepare_all(dataset, scenario.protocol, scenario.seed)
    scored_at, times = {"observed": set(), "held-out": set()}, []
    for task in tasks:
        target_times = task.record.times[task.issues, None] + task.leads
        for name, targets in (part for fold in task.folds for part in fold.targets.items()):
            scored = np.isfinite(targets.truth)
            scored_at[name].update(targets.nearest_site[scored.any(axis=(0, 1))].tolist())
            times += target_times[scored.any(axis=2)].tolist()
    # A plant that starts late can miss its turn at being held out.
    assert len(scored_at["observed"]) == 10 and len(scored_at["held-out"]) >= 9
    sun = pvlib.solarposition.get_solarposition(pd.to_datetime(times, unit="s", utc=True), *dataset.origin)
    assert sun["elevation"].min() > 0
