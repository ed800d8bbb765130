"""The formats that pvlib reads, and MIDC's short header."""

import csv
import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest

from benchbed import InputError
from benchbed_plugins.datasets.own_data.dataset import files
from support import network_files
from support.network_files import FORMATS, GHI, POSITION
from support.own_files import load, save

SAVES = {
    "plain": str.encode,
    "notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: (text + "\n\n").encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("write", FORMATS)
def test_each_format_however_it_is_saved(tmp_path, write):
    positions = "site,lat,lon\nroof,40.125,-105.25\n" if write is network_files.srml else None
    for saved in SAVES.values():
        dataset = load(tmp_path, saved(write()), positions)
        assert dataset.observations.values.ravel().tolist() == GHI
        assert dataset.observations.times[0] == pd.Timestamp("2021-06-03 18:00Z").timestamp()
        assert dataset.origin == pytest.approx(POSITION)
        assert (dataset.unit, dataset.facts["stamps"], dataset.epoch) == ("W/m²", FORMATS[write], True)
        assert ("clear_sky" in dataset.observations.covariates) == ("pvgis" not in write.__name__)


@pytest.mark.parametrize(
    ("write", "published"),
    [
        (network_files.cams, ";"),
        (network_files.srml, "\t"),
        (network_files.pvgis, ","),
        (network_files.tmy3, ","),
        (network_files.epw, ","),
    ],
)
@pytest.mark.parametrize(("delimiter", "quoting"), [(",", csv.QUOTE_ALL), (";", csv.QUOTE_MINIMAL)])
def test_a_table_saved_again_by_a_spreadsheet(tmp_path, write, published, delimiter, quoting):
    rows = list(csv.reader(write().splitlines(), delimiter=published))
    if delimiter == ";":
        rows = [[re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", cell) for cell in row] for row in rows]
    csv.writer(saved := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(rows)
    positions = "site,lat,lon\nroof,40.125,-105.25\n" if write is network_files.srml else None
    dataset = load(tmp_path, saved.getvalue(), positions)
    assert dataset.observations.values.ravel().tolist() == GHI
    assert dataset.observations.times[0] == pd.Timestamp("2021-06-03 18:00Z").timestamp()
    assert dataset.origin == pytest.approx(POSITION)


def test_a_folder_of_stations_and_days(tmp_path):
    text = network_files.surfrad()
    save(tmp_path / "a154.dat", text.replace("720.0 0", "720.0 1"))
    save(tmp_path / "a155.dat", text.replace("154  6  3", "155  6  4"))
    save(tmp_path / "b154.dat", text.replace("Flat Hill", "Mesa").replace("40.125", "40.500"))
    dataset = files(tmp_path)
    assert (dataset.names, len(dataset.observations.times)) == (("Flat Hill", "Mesa"), 28)
    np.testing.assert_array_equal(dataset.observations.values[1], [np.nan, 720])


@pytest.mark.parametrize("variable", ["direct_n", "dni"])
def test_another_variable_by_either_name(tmp_path, variable):
    dataset = load(tmp_path, network_files.surfrad(), None, variable=variable)
    assert set(dataset.observations.values.flat) == {100}
    assert "clear_sky" not in dataset.observations.covariates


def test_the_clear_sky_of_ghi_serves_no_other_variable(tmp_path):
    assert set(load(tmp_path, network_files.cams(), None).observations.covariates["clear_sky"]) == {950}
    assert not load(tmp_path, network_files.cams(), None, variable="Reliability").observations.covariates


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (network_files.cams().replace("Universal time (UT)", "True solar time (TST)"), "true solar time"),
        (network_files.cams()[:200], "starts like a CAMS file"),
        (network_files.bsrn()[:40], "starts like a BSRN file"),
    ],
    ids=["solar time", "CAMS cut", "BSRN cut"],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text, None)


def test_midc_rows_may_be_longer_than_the_header(tmp_path):
    rows = "".join(f"0,2021,154,{1200 + minute},{ghi},-7999,0,-7999\n" for minute, ghi in enumerate(GHI))
    record = load(tmp_path, ",Year,DOY,CST,Global Horizontal [W/m^2]\n" + rows, None).observations
    assert record.values.ravel().tolist() == GHI
    assert record.times[0] == pd.Timestamp("2021-06-03 18:00Z").timestamp()
