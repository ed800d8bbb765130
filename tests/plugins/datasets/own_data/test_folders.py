"""A file for each station, as weather services publish them."""

import os
import pkgutil
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchbed import InputError
from benchbed_plugins.datasets.measured import benchbed_datasets
from benchbed_plugins.datasets.own_data.dataset import files
from support.own_files import NAMES, SECONDS, STAMPS, VALUES, assert_clean, load, said, save, sites


def station(number, rows=slice(None)):
    return pd.DataFrame({"time": STAMPS, "level": VALUES[:, number]})[rows]


@pytest.mark.parametrize("pattern", ["{}.csv", "{}_2024-06.csv", "export_202406_{}.txt", "{}/2024.csv"])
def test_files_are_named_after_their_sites(tmp_path, pattern):
    (folder := tmp_path / "in").mkdir()
    for number, name in enumerate(NAMES):
        save(folder / pattern.format(name), station(number))
    save(folder / "README.txt", "Date date\nof the export 2024")
    assert_clean(load(tmp_path, folder))


@pytest.mark.parametrize("stranger", ["North-10.csv", "North 2.csv", "North_east.csv", "mill.csv"])
def test_a_file_of_an_unknown_site_is_left_out(tmp_path, stranger):
    for number, name in enumerate(NAMES):
        save(tmp_path / "in" / f"{name}.csv", station(number))
    save(tmp_path / "in" / stranger, station(0))
    dataset = load(tmp_path, tmp_path / "in")
    assert_clean(dataset)
    assert "left out" in said(dataset)
    assert stranger in said(dataset)


def test_parts_of_one_site_are_joined_but_rival_files_are_refused(tmp_path):
    save(tmp_path / "in/part_1.csv", station(0, slice(14)))
    save(tmp_path / "in/part_2.csv", station(0, slice(10, None)))
    np.testing.assert_array_equal(files(tmp_path / "in").observations.values, VALUES[:, :1])
    save(tmp_path / "in/part_2.csv", station(1))
    for step in (None, 1200):
        with pytest.raises(InputError, match=r"'part_1\.csv' and 'part_2\.csv'.*--sites"):
            files(tmp_path / "in", step=step)


def test_a_list_of_sites_in_the_folder_is_used(tmp_path):
    for number, name in enumerate(NAMES):
        save(tmp_path / f"{name}.csv", station(number))
    save(tmp_path / "metadata.csv", sites())
    assert_clean(files(tmp_path))


def test_numbered_stations_with_compact_stamps_and_an_end_mark(tmp_path):
    listing = "Numéro,Nom,Latitude,Longitude\n"
    for number in range(3):
        cells = [f"{value}" for value in VALUES[:, number]]
        rows = [
            f"2200{number},{t:%Y%m%d%H%M%S},{t:%Y%m%d%H%M}59,mq,{v},\n"
            for t, v in zip(STAMPS, cells, strict=True)
        ]
        save(
            tmp_path / "in" / f"f{'abc'[number]}.txt",
            f"numer_sta,date,date_insert,t,ff,\n{''.join(rows)}EOF\n",
        )
        listing += f"2200{number},P{number},48°5{number}'18N,3°00'36W\n" * (number < 2)
    dataset = load(tmp_path, tmp_path / "in", listing, variable="ff")
    np.testing.assert_array_equal(dataset.observations.values, VALUES[:, :2])
    np.testing.assert_array_equal(dataset.observations.times, SECONDS)
    latitudes, longitudes = dataset.facts["unproject"](dataset.observations.xy)
    np.testing.assert_allclose([*latitudes, *longitudes], [48.838333, 48.855, -3.01, -3.01], atol=1e-5)


@pytest.mark.parametrize(
    ("title", "separator"),
    [
        ("Station:;{name}\nLatitude:;48,{n}5\nLongitude:;-11,25\n", ";"),
        ("# Station: {name}\n# Latitude: 48.{n}5\n# Longitude: -11.25\n#\n", ","),
        ("{name} (lat=48.{n}5, lon=-11.25, 520 m)\n", ","),
        ("Lat 48.{n}5 N Lon 11.25 W\n", "\t"),
        ("Latitude (°N),48.{n}5\nLongitude (°W),11.25\n", ","),
        ("{name} (48.{n}5°N 11.25°W, 520 m)\n", ";"),
        ("# latitude_deg = 48.{n}5\n# longitude_deg = -11.25\n", ","),
        ("Location: 48.{n}5N, 11.25W\n", ","),
        ("latitude,longitude,elevation\n48.{n}5,-11.25,520\n\n", ","),
        ("LATITUDE: 48° {minutes}' N\nLONGITUDE: 11° 15' 00\" W\n", ";"),
    ],
)
def test_positions_in_title_lines(tmp_path, title, separator):
    for n, name in enumerate(NAMES):
        text = station(n).to_csv(index=False, sep=separator)
        save(tmp_path / f"{name}.csv", title.format(name=name, n=n, minutes=6 * n + 3) + text)
    dataset = files(tmp_path)
    assert list(dataset.names) == NAMES
    np.testing.assert_array_equal(dataset.observations.values, VALUES)
    latitudes, longitudes = dataset.facts["unproject"](dataset.observations.xy)
    np.testing.assert_allclose(latitudes, [48.05, 48.15, 48.25, 48.35], atol=1e-6)
    np.testing.assert_allclose(longitudes, -11.25, atol=1e-6)


def test_files_with_one_position_are_one_station(tmp_path):
    for name, rows in (("a", slice(12)), ("b", slice(12, None))):
        title = "Latitude: 48.1\nLongitude: 11.2\nTime zone: UTC+2\nUnit: kW\n"
        save(tmp_path / f"{name}.csv", title + station(0, rows).to_csv(index=False))
    dataset = files(tmp_path)
    np.testing.assert_array_equal(dataset.observations.values, VALUES[:, :1])
    assert (dataset.observations.times[0], dataset.unit) == (SECONDS[0] - 7200, "kW")


def test_files_in_different_units(tmp_path):
    for number, name in enumerate(NAMES):
        unit, scale = ("kw", 1000) if number == 1 else ("w", 1)
        save(
            tmp_path / "in" / f"{name}.csv",
            pd.DataFrame({"time": STAMPS, f"power_{unit}": VALUES[:, number] / scale}),
        )
    np.testing.assert_allclose(load(tmp_path, tmp_path / "in").observations.values, VALUES, rtol=1e-12)


@pytest.mark.real_data
def test_the_molene_archive_unpacked_gives_the_built_in_readings(tmp_path):
    data = Path(os.environ["BENCHBED_DATA"])
    shutil.unpack_archive(data / "RADOMEH.tar.gz", tmp_path, filter="data")
    own = files(tmp_path, data / "weather_stations.csv", variable="ff", timezone="UTC").observations
    built_in = pkgutil.resolve_name(benchbed_datasets()["molene"])(quantity="wind").observations
    assert own.values.shape == (744, 40)
    np.testing.assert_array_equal(own.times, built_in.times)
    # The two may order the stations differently.
    np.testing.assert_allclose(np.sort(own.values, axis=1), np.sort(built_in.values, axis=1), atol=1e-6)
