"""Real measurements, given as a user's own, pass the check in silence."""

import os
import pkgutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchbed_plugins.datasets.measured import benchbed_datasets
from benchbed_plugins.datasets.own_data.dataset import files
from benchbed_plugins.numerics.geography import unproject

pytestmark = pytest.mark.real_data
VARIANTS = [
    *(("pv-plant", {"hour": hour}) for hour in "bcde"),
    ("molene", {"quantity": "wind"}),
]
# Heaton's map has more cells than a user's file may have sites.
MOST_SITES = 1500


def warnings(dataset):
    return [note for note in dataset.notes if note.startswith("Warning: ")]


@pytest.mark.parametrize(("name", "params"), [*((name, {}) for name in benchbed_datasets()), *VARIANTS])
def test_a_real_source_gets_no_warning(name, params, tmp_path):
    source = pkgutil.resolve_name(benchbed_datasets()[name])(**params)
    record = source.observations
    kept = np.arange(len(record.xy))[:: -(-len(record.xy) // MOST_SITES)]
    names = [f"site {site}" for site in kept]
    sites = pd.DataFrame({"site": names, "x": record.xy[kept, 0], "y": record.xy[kept, 1]})
    if source.origin:
        latitude, longitude = unproject(record.xy[kept], source.origin)
        sites = pd.DataFrame({"site": names, "lat": latitude, "lon": longitude})
    readings = pd.DataFrame(record.values[:, kept], columns=names)
    readings.insert(
        0, "time", pd.to_datetime(record.times, unit="s", utc=True) if source.epoch else record.times
    )
    if source.family == "irradiance":
        # The clear sky of thousands of whole days takes long to work out.
        readings = readings[-800:] if np.ptp(record.times) > 1e8 else readings
    readings.to_parquet(tmp_path / "readings.parquet")
    sites.to_csv(tmp_path / "sites.csv", index=False)
    options = {"unit": source.unit} if source.unit else {}
    if source.family == "irradiance" and source.unit == "W/m²":
        options["quantity"] = "ghi"
    assert not warnings(files(tmp_path / "readings.parquet", tmp_path / "sites.csv", **options))


def test_the_pvod_folder_is_a_fleet_and_a_wrong_zone_shows():
    folder = Path(os.environ["BENCHBED_DATA"], "pvod")
    fleet = files(folder, folder / "metadata.csv", variable="power", timezone="UTC")
    assert (fleet.family, warnings(fleet)) == ("pv-power", [])
    assert fleet.observations.covariates["capacity"][0, 0] == 6600
    local = files(folder, folder / "metadata.csv", variable="power", timezone="Asia/Shanghai")
    assert "(--timezone UTC)" in warnings(local)[0]
