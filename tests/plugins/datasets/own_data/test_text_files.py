"""Text files as people save them give the clean file's readings, or a message."""

import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchbed import InputError
from support.own_files import NAMES, VALUES, assert_clean, load, long, said, save, sites, wide


def text(table, **options):
    return table.to_csv(index=False, **options)


def with_line(table, number, line):
    lines = text(table).splitlines()
    return "\n".join([*lines[:number], line, *lines[number:]]) + "\n"


FORMS = {
    "clean": text,
    "byte-order mark": lambda table: text(table).encode("utf-8-sig"),
    "UTF-16": lambda table: text(table, sep="\t").encode("utf-16"),
    "UTF-16 with no mark": lambda table: text(table).encode("utf-16-be"),
    "Western code page": lambda table: text(table).encode("cp1252"),
    "CRLF": lambda table: text(table, lineterminator="\r\n"),
    "CR": lambda table: text(table, lineterminator="\r"),
    "no last line end": lambda table: text(table).rstrip(),
    "tabs": lambda table: text(table, sep="\t"),
    "bars": lambda table: text(table, sep="|"),
    "spaces": lambda table: text(table, sep=" "),
    "semicolons": lambda table: text(table, sep=";"),
    "decimal commas": lambda table: text(table, sep=";", decimal=","),
    "quoted decimal commas": lambda table: text(table, decimal=","),
    "thousands": lambda table: text(table, float_format="{:,.2f}".format),
    "exponents": lambda table: text(table, float_format="%.6E"),
    "all quoted": lambda table: text(table, quoting=csv.QUOTE_ALL),
    "padded": lambda table: text(table).replace(",", " , "),
    "trailing commas": lambda table: text(table).replace("\n", ",\n"),
    "separator hint": lambda table: "sep=;\n" + text(table, sep=";"),
    "title": lambda table: "Roof network, June\n\n" + text(table),
    "comments": lambda table: "# exported 2024-06-14 08:00\n# time zone: unknown\n" + text(table),
    "commented header": lambda table: "# " + text(table),
    "blank rows": lambda table: "\n" + with_line(table, 3, "") + "\n\n",
    "row of commas": lambda table: with_line(table, 3, "," * (table.shape[1] - 1)),
    "repeated header": lambda table: with_line(table, 3, ",".join(table)),
    "footer": lambda table: text(table) + "End of export\n",
    "DOS end of file": lambda table: text(table) + "\x1a",
    "capitals": lambda table: text(table.rename(columns=lambda name: f" {name.upper()} ")),
    "row numbers": lambda table: table.to_csv(),
    "columns reversed": lambda table: text(table.iloc[:, ::-1]),
    "rows shuffled": lambda table: text(table.sample(frac=1, random_state=0)),
    "rows repeated": lambda table: text(table.iloc[[*range(len(table)), 1, 2]]),
    "another column": lambda table: text(table.assign(remark="checked")),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("layout", [wide, long])
def test_readings_in_any_form(tmp_path, layout, form):
    assert_clean(load(tmp_path, FORMS[form](layout())))


@pytest.mark.parametrize("form", FORMS)
def test_sites_in_any_form(tmp_path, form):
    assert_clean(load(tmp_path, wide(), FORMS[form](sites())))


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Крыша"), ("cp932", "大阪北"), ("gbk", "北京站")])
def test_names_match_across_code_pages(tmp_path, encoding, name):
    positions = f"site,x,y\nA,0,0\n{name},100,0\n"
    readings = f"time,A,{name}\n0,1,2\n1,3,4\n".encode(encoding)
    for options in ({}, {"encoding": encoding}):
        dataset = load(tmp_path, readings, positions, **options)
        assert dataset.names == ("A", name)
        assert dataset.observations.values.tolist() == [[1, 2], [3, 4]]


def test_quantities_that_share_a_column_are_never_mixed(tmp_path):
    table = pd.concat([long().assign(Parameter="GHI"), long()[:2].assign(Parameter="battery", value=12.5)])
    for variable in (None, "wind"):
        with pytest.raises(InputError, match=r"'GHI', 'battery'.*--variable"):
            load(tmp_path, table, variable=variable)
    for dataset in (load(tmp_path, table, variable="ghi"), load(tmp_path, table[:-2])):
        assert_clean(dataset)
        assert dataset.quantity == "GHI"
    assert_clean(load(tmp_path, wide().melt("time")))


def test_a_campbell_logger_file(tmp_path):
    lines = [
        '"TOA5","Roof","CR1000","1234","CR1000.Std.32","CPU:roof.CR1","5678","Minute"',
        '"TIMESTAMP","RECORD","A","B"',
        '"TS","RN","W/m^2","W/m^2"',
        '"","","Avg","Avg"',
        '"2024-06-03 11:00:00",0,501.5,"NAN"',
        '"2024-06-03 11:01:00",1,502.5,480',
    ]
    dataset = load(tmp_path, "\r\n".join(lines), "site,x,y\nA,0,0\nB,50,0\n")
    np.testing.assert_array_equal(dataset.observations.values, [[501.5, np.nan], [502.5, 480]])
    assert (dataset.unit, dataset.family) == ("W/m^2", "irradiance")


@pytest.mark.parametrize(
    "code", ["", "NaN", "n/a", "-", "#N/A", "inf", "-9999", "-9999.0", "−9999", "-999.9", "9.97e36"]
)
@pytest.mark.parametrize("layout", [wide, long])
def test_marks_of_a_missing_reading(tmp_path, layout, code):
    dataset = load(tmp_path, text(layout()).replace(f",{VALUES[3, 1]}", f",{code}"))
    assert_clean(dataset, np.where(VALUES[3, 1] == VALUES, np.nan, VALUES))
    assert "1.04 % of the readings are missing" in said(dataset)


def test_a_sentinel_is_reported_and_a_reading_that_resembles_one_is_kept(tmp_path):
    table = wide()
    table.loc[[2, 3], "B7"] = [999, -9999]
    dataset = load(tmp_path, table)
    np.testing.assert_array_equal(dataset.observations.values[2:4, 0], [999, np.nan])
    assert "-9999, taken as missing: 1" in said(dataset)


@pytest.mark.parametrize("code", ["-1", "offline"])
def test_missing_takes_other_codes(tmp_path, code):
    dataset = load(tmp_path, text(wide()).replace(f",{VALUES[3, 1]}", f",{code}"), missing=[code])
    assert np.argwhere(np.isnan(dataset.observations.values)).tolist() == [[3, 1]]


def test_a_doubtful_separator_needs_the_option(tmp_path):
    readings = "time;value\n0;987\n1;1.023\n2;1.104\n"
    with pytest.raises(InputError, match=r"'1\.023'.*--decimal"):
        load(tmp_path, readings, None)
    for decimal, value in (("comma", 1023), ("point", 1.023)):
        assert load(tmp_path, readings, None, decimal=decimal).observations.values[1, 0] == value


def test_a_frequency_with_three_decimals_is_not_read_as_thousands(tmp_path):
    dataset = load(tmp_path, "time;Frequency (Hz)\n0;50,012\n1;49,987\n", None)
    assert dataset.observations.values.ravel().tolist() == [50.012, 49.987]
    assert (dataset.family, dataset.unit) == ("frequency", "Hz")


def test_a_decimal_comma_far_into_the_file_is_found(tmp_path):
    readings = "time;value\n" + "".join(f"{time};0\n" for time in range(500)) + "500;12,5\n"
    assert load(tmp_path, readings, None).observations.values[-1, 0] == 12.5


def test_a_last_row_cut_off_by_a_power_failure_is_dropped(tmp_path):
    assert_clean(load(tmp_path, text(wide()) + "2024-06-14 02:"))


@pytest.mark.parametrize(
    ("readings", "message"),
    [
        ("", "is empty"),
        ("time,value\n", "no readings"),
        ("0,1\n1,2\n", "no header"),
        ("time,value\n0,\n1,\n", "Every reading is missing"),
        ("time,value\n0,1\n1,about 2\n", r"row 3, column 'value': 'about 2'.*--missing"),
        ("time,value\n0,1\n1,2,5\n", "row 3, has more cells"),
        ('time,value\n0,1\n1,"2\n2,3\n', "never closed"),
        ("time;value\n0;1,5\n1;2.5\n", "decimal mark"),
        ("time,a,b\n0,1,2\n1,3,4\n", "--variable.*--sites"),
        ("time,site,value\n0,a,1\n0,b,2\n1,a,1\n", "--sites"),
        (b"\x1f\x8b\x08", "Unpack"),
        (b"\xd0\xcf\x11\xe0", r"\.xlsx"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b"\x89HDF cut short", "damaged"),
    ],
)
def test_faults_are_named(tmp_path, readings, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, readings, None)


def test_what_was_understood_and_dropped_is_said(tmp_path):
    table = wide().drop(index=[5, 6]).assign(battery=12.5, North=np.nan)
    notes = said(load(tmp_path, text(table) + "Total,1,2,3,4,5\n"))
    for fact in (
        f"3 sites: '{NAMES[0]}'",
        "24 steps of 600 s, from 2024-06-13 22:00:00 to 2024-06-14 01:50:00",
        "8.33 % of the readings are missing",
        "no such site: 'battery'",
        "no readings: 'North'",
        "such as totals: 1",
    ):
        assert fact in notes


def test_a_folder_of_daily_files_or_of_a_file_for_each_site(tmp_path):
    for number, rows in enumerate((wide()[:13], wide()[12:])):
        save(tmp_path / "days" / f"day{number}.csv", rows)
    for name, rows in long().groupby("site"):
        save(tmp_path / "loggers" / f"{name}_2024-06.csv", rows[["time", "value"]])
    for folder in ("days", "loggers"):
        assert_clean(load(tmp_path, tmp_path / folder))


@given(st.text('time,value;\t"\n -.:/0123', max_size=60))
def test_any_text_is_read_or_gets_a_message(tmp_path_factory, body):
    try:
        dataset = load(tmp_path_factory.mktemp("any"), "time,value\n" + body, None)
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert np.isfinite(dataset.observations.values).any()
