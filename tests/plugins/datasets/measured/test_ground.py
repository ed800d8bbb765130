import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

import benchbed


def test_plant_channels_are_joined_by_name_and_gaps_become_rows(tmp_path, monkeypatch):
    stamps = pd.to_datetime([0, 10, 30], unit="s")
    file = tmp_path / "plant.h5"
    pd.DataFrame({"y": [1.0, 2, 3], "x": np.nan}, index=stamps).to_hdf(file, key="data_c", format="table")
    pd.DataFrame({"N": [1.0, 2], "E": [3.0, 4]}, index=["x", "y"]).to_hdf(file, key="utm", format="table")
    monkeypatch.setattr(benchbed, "data_file", lambda name: file)
    plant = benchbed.dataset("pv-plant", hour="c")
    assert plant.names == ("y", "x") and not plant.shareable
    assert_array_equal(plant.observations.xy, [[4, 2], [3, 1]])
    assert_array_equal(plant.observations.times, [0, 10, 20, 30])
    assert_array_equal(plant.observations.values[:, 0], [1, 2, np.nan, 3])


def test_a_file_that_fails_its_checksum_is_never_opened(tmp_path, monkeypatch):
    monkeypatch.setenv("BENCHBED_DATA", str(tmp_path))
    with pytest.raises(benchbed.NotApplicable, match="benchbed data fetch"):
        benchbed.dataset("melpitz")
    (tmp_path / "hope_melpitz_1s.h5").write_bytes(b"something else")
    with pytest.raises(benchbed.InputError, match="checksum"):
        benchbed.dataset("melpitz")


def test_an_unknown_hour_lists_the_known_ones():
    with pytest.raises(benchbed.InputError, match="a, b, c, d, e"):
        benchbed.dataset("pv-plant", hour="f")


@pytest.mark.real_data
def test_melpitz():
    dataset = benchbed.dataset("melpitz")
    readings = dataset.observations
    assert readings.values.shape == (3601, 50) and dataset.epoch and not dataset.shareable
    assert readings.times[0] == pd.Timestamp("2013-09-08 09:15Z").timestamp()
    utm = pd.read_hdf(benchbed.data_file("hope_melpitz_1s.h5"), "utm")[["E", "N"]]
    assert_allclose(pdist(readings.xy), pdist(utm), rtol=1e-3)
    assert 0.8 < np.median(readings.values / readings.covariates["clear_sky"][:, None]) < 1.3


@pytest.mark.real_data
def test_the_plant_keeps_its_empty_channels():
    readings = benchbed.dataset("pv-plant", hour="b").observations
    assert readings.values.shape == (361, 221) and not readings.covariates
    assert np.isnan(readings.values).all(axis=0).sum() == 16
