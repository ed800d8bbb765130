"""Long tables under any names, comments, InfluxDB's tables, units, and one map with no time."""

import numpy as np
import pandas as pd
import pytest

from benchbed import InputError
from benchbed_plugins.datasets.own_data.dataset import files
from benchbed_plugins.datasets.own_data.decode import delimited
from support.own_files import NAMES, SECONDS, STAMPS, VALUES, XY, assert_clean, load, long, said, sites, wide

IDS = dict(zip(NAMES, [1201, 1202, 1207, 1315], strict=True))


def numbered(table, column):
    return table.assign(site=table.site.map(IDS)).rename(columns={"site": column})


@pytest.mark.parametrize("in_sites", ["site", None])
@pytest.mark.parametrize("column", ["system_id", "unique_id", "ss_id", "Anlage", "inverter", "SERIAL_NO"])
def test_the_id_column_may_have_any_name(tmp_path, column, in_sites):
    readings = numbered(long(), column).rename(columns={"value": "y", "time": "ds"})
    dataset = load(tmp_path, readings[[column, "ds", "y"]], numbered(sites(), in_sites or column))
    assert dataset.names == ("1201", "1202", "1207", "1315")
    np.testing.assert_array_equal(dataset.observations.values, VALUES)


def test_sites_keep_the_names_that_the_readings_use(tmp_path):
    positions = sites().rename(columns={"site": "owner"}).assign(system_id=IDS.values(), kwp=[4, 5, 6, 7])
    assert load(tmp_path, numbered(long(), "system_id"), positions).names == tuple(map(str, IDS.values()))
    assert_clean(load(tmp_path, long(), positions))


def test_a_row_number_is_neither_the_site_nor_the_value(tmp_path):
    readings = numbered(long(), "system_id").rename(columns={"value": "level"})
    readings.insert(0, "row_id", 1200 + np.arange(len(readings)))
    dataset = load(tmp_path, readings, numbered(sites(), "site"))
    np.testing.assert_array_equal(dataset.observations.values, VALUES)


def test_a_key_of_the_database_is_not_the_site_nor_a_flag_the_value(tmp_path):
    numbers = dict(zip(NAMES, (11, 12, 17, 30), strict=True))
    rows = long().assign(site=lambda rows: rows.site.map(numbers))
    rows = rows.rename(columns={"site": "unit_ref", "value": "p"})
    rows.insert(0, "id", range(1, len(rows) + 1))
    dataset = load(tmp_path, rows.assign(quality=192), sites().assign(site=list(numbers.values())))
    np.testing.assert_array_equal(dataset.observations.values, VALUES)


def test_sites_among_tags(tmp_path):
    rows = long().rename(columns={"site": "tags"})
    assert_clean(load(tmp_path, rows.assign(tags="floor=2,sensor=" + rows.tags)))


def test_positions_alone_tell_sites_apart(tmp_path):
    table = long().merge(sites())
    assert_clean(load(tmp_path, table.rename(columns={"site": "roof"}), None))
    record = load(tmp_path, table.drop(columns="site"), None).observations
    order = [record.xy.tolist().index(position) for position in XY.tolist()]
    np.testing.assert_array_equal(record.values[:, order], VALUES)


def test_positions_above_the_columns(tmp_path):
    rows = sites().set_index("site").T.to_csv(header=False)
    assert_clean(load(tmp_path, rows + wide().to_csv(index=False), None))


@pytest.mark.parametrize("mark", ["#", "# ", "// ", "% ", "## "])
@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_comments_around_the_header(tmp_path, mark, separator):
    header, *rows = wide(STAMPS.strftime("%Y-%m-%dT%H:%M")).to_csv(index=False, sep=separator).splitlines()
    lines = [
        f"{mark}Logger 7, time, date, and a long list of things, one, two, three, four, five",
        mark + header,
        f"{mark}calibrated in 2024",
        *rows[:5],
        f"{mark}restart, 1, 2, 3, 4, 5, 6, 7, 8",
        mark + separator.join(["2024-06-13T22:00", *"9999"]),
        *rows[5:],
        f"{mark}end",
    ]
    assert_clean(load(tmp_path, "\n".join(lines)))


def test_a_site_may_start_with_a_comment_mark(tmp_path):
    names = {"B7": "#1", "North": "#north"}
    readings = long().replace({"site": names})[["site", "time", "value"]]
    dataset = load(tmp_path, readings, sites().replace({"site": names}))
    assert dataset.names == ("#1", "#north", "Café roof", "Süd")
    assert not np.isnan(dataset.observations.values).any()


def test_a_second_header_in_another_order_is_refused(tmp_path):
    parts = wide()[:12], wide()[12:][["time", *NAMES[::-1]]]
    with pytest.raises(InputError, match=r"row 14, repeats the header .* another order"):
        load(tmp_path, "".join(part.to_csv(index=False) for part in parts))


def influx(fields=("power",)):
    """Each table has its own order of columns, and the last gives its site as a default."""
    text = ""
    for number, (name, field) in enumerate((name, field) for field in fields for name in NAMES):
        values = VALUES[:, NAMES.index(name)] + 1000 * (field != "power")
        columns = {"_time": STAMPS.strftime("%Y-%m-%dT%H:%M:%SZ"), "_value": values, "_field": field}
        columns = dict(list((columns | {"host": name * (number != 3)}).items())[:: 1 - 2 * (number % 2)])
        start = {"": "", "result": "", "table": number, "_start": "2024-06-01T00:00:00Z"}
        text += "#group" + ",false" * 7 + "\n#datatype" + ",string" * 7 + "\n"
        text += f"#default,_result,,,{name * (number == 3)},,,\n"
        text += pd.DataFrame(start | columns).to_csv(index=False) + "\n"
    return text


def test_influx_tables(tmp_path):
    assert_clean(load(tmp_path, influx()))
    assert_clean(load(tmp_path, influx(["power", "voltage"]), variable="power"))
    with pytest.raises(InputError, match=r"names 'power', 'voltage'\. Choose"):
        load(tmp_path, influx(["power", "voltage"]))


def with_units(table, write):
    return table.assign(**{name: table[name].map(write) for name in NAMES})


@pytest.mark.parametrize(
    ("write", "unit"),
    [
        ("{} W/m²".format, "W/m²"),
        ("{}kW".format, "kW"),
        ("{} %".format, "%"),
        ("{} µg/m³".format, "µg/m³"),
        (lambda value: f"{value} °C".replace(".", ","), "°C"),
        (lambda value: f"{value / 1000:.4f} kW" if value > 999 else f"{value} W", "W"),
    ],
)
def test_units_in_cells(tmp_path, write, unit):
    dataset = load(tmp_path, with_units(wide(), write))
    assert dataset.unit == unit
    np.testing.assert_allclose(dataset.observations.values, VALUES, rtol=1e-12)


@pytest.mark.parametrize(("usual", "message"), [("{}", "is not a number"), ("{} W", "converted to 'W'")])
def test_a_stray_unit_is_refused(tmp_path, usual, message):
    table = with_units(wide(), usual.format)
    table.loc[5, "North"] = "12 V"
    with pytest.raises(InputError, match=f"row 7, column 'North': '12 V'.*{message}"):
        load(tmp_path, table)


@pytest.mark.parametrize("heading", ["North [kW]", "North (kW)", "North_kW", "North in kW"])
def test_a_column_in_another_unit_is_converted(tmp_path, heading):
    table = wide().assign(North=VALUES[:, 2] / 1000)
    dataset = load(
        tmp_path, table.rename(columns={name: f"{name} [W]" for name in NAMES} | {"North": heading})
    )
    np.testing.assert_allclose(dataset.observations.values, VALUES, rtol=1e-12)
    assert "Converted from kW to W: 'North'" in said(dataset)


def test_a_column_of_units_and_the_option(tmp_path):
    table = long().assign(unit="°C")
    table.loc[30:, ["value", "unit"]] = table[30:].assign(value=table.value * 1.8 + 32, unit="°F")
    np.testing.assert_allclose(load(tmp_path, table).observations.values, VALUES, rtol=1e-12)
    np.testing.assert_allclose(
        load(tmp_path, table, unit="K").observations.values, VALUES + 273.15, rtol=1e-12
    )
    assert load(tmp_path, wide(), unit="kW").unit == "kW"
    with pytest.raises(InputError, match=r"in '°C', but --unit gives 'W'"):
        load(tmp_path, table, unit="W")


@pytest.mark.parametrize("step", [None, 1200])
@pytest.mark.parametrize(("unit", "watts"), [("kW/m2", 1000), ("J/cm²", 1e4 / 600), ("Wh m-2", 6)])
def test_ghi_comes_in_watts_per_square_metre(tmp_path, unit, watts, step):
    table = wide().assign(**dict(zip(NAMES, VALUES.T / watts, strict=True)))
    dataset = load(tmp_path, table, quantity="ghi", unit=unit, step=step)
    expected = load(tmp_path, wide(), quantity="ghi", step=step).observations.values
    np.testing.assert_allclose(dataset.observations.values, expected, rtol=1e-12)
    assert (dataset.quantity, dataset.unit) == ("GHI", "W/m²")


@pytest.mark.parametrize(("heading", "cell"), [("capacity_kw", "{}"), ("DC [kWp]", "{}"), ("size", "{} kWp")])
def test_capacities_come_from_the_sites_file(tmp_path, heading, cell):
    sizes = np.array([3, 40, 7, 500])
    power = wide().assign(**dict(zip(NAMES, (sizes * VALUES / 2).T, strict=True)))
    dataset = load(tmp_path, power, sites().assign(**{heading: list(map(cell.format, sizes))}), unit="W")
    assert dataset.observations.covariates["capacity"][0].tolist() == sizes.tolist()


def one_map():
    return sites().assign(zinc=VALUES[0])


@pytest.mark.parametrize(
    "content",
    [
        one_map(),
        one_map().drop(columns="site"),
        one_map().assign(site="meadow"),
        one_map().assign(date="2024-06-13"),
        one_map().assign(date=[f"2024-06-{day}" for day in (13, 14, 20, 29)]),
        one_map().rename(columns={"x": "Easting", "y": "Northing", "zinc": "wind_speed"}),
        f"Survey\nDate:,2024-06-13\n\n{one_map().to_csv()}\n",
        one_map().drop(columns="site").to_csv(sep=";", decimal=",", index=False),
        one_map().assign(tilt="10°11'12N").to_csv(float_format="%.5E"),
    ],
    ids=[
        "named",
        "unnamed",
        "one label",
        "one date",
        "several dates",
        "other names",
        "titled",
        "commas",
        "exponents",
    ],
)
def test_one_map(tmp_path, content, monkeypatch):
    monkeypatch.setattr(delimited, "CHUNK_CELLS", 12)
    # The check would object that no wind is as strong as these values.
    record = load(tmp_path, content, None, as_is=True).observations
    np.testing.assert_array_equal(record.xy, XY)
    np.testing.assert_array_equal(record.values, VALUES[:1])


def test_one_map_in_other_files(tmp_path):
    assert_clean(load(tmp_path, one_map()[["site", "zinc"]]), VALUES[:1], [0])
    one_map().to_excel(tmp_path / "map.xlsx", index=False)
    one_map().to_parquet(tmp_path / "map.parquet")
    for name in ("map.xlsx", "map.parquet"):
        assert_clean(files(tmp_path / name), VALUES[:1], [0])


def test_two_samples_at_one_place_are_both_kept(tmp_path):
    table = pd.concat([one_map(), one_map()[:1].assign(zinc=7.0)]).drop(columns="site")
    assert load(tmp_path, table, None).observations.values.tolist() == [[*VALUES[0], 7]]


def test_a_time_under_an_unknown_name_is_not_taken_for_a_map(tmp_path):
    table = long(np.arange(len(SECONDS))).merge(sites()).rename(columns={"time": "k"})
    with pytest.raises(InputError, match=r"no time column among 'k'.*Name it 'time'"):
        load(tmp_path, table, None, variable="value")
