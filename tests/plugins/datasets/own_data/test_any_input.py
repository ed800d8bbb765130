"""Seeded properties of the parsers: what is written is read back, and anything else gets a message."""

import datetime
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchbed import InputError
from benchbed_plugins.datasets.own_data.decode.tables import Table
from benchbed_plugins.datasets.own_data.notes import Notes
from benchbed_plugins.datasets.own_data.options import Options
from benchbed_plugins.datasets.own_data.parse.dates import (
    SECOND,
    date_readings,
    looks_like_stamp,
    split_stamp,
)
from benchbed_plugins.datasets.own_data.parse.headings import Heading
from benchbed_plugins.datasets.own_data.parse.numerals import Numerals, is_amount
from benchbed_plugins.datasets.own_data.parse.units import convert, unit_of
from support import network_files
from support.own_files import load

STAMP_FORMS = {
    "{t:%Y-%m-%dT%H:%M:%S}": "ymd",
    "{t:%Y%m%d%H%M%S}": "ymd",
    "{t:%Y%m%d_%H%M%S}": "ymd",
    "{t.day}.{t.month}.{t.year} {t.hour}:{t.minute}:{t.second}": "dmy",
    "{t.month}/{t.day}/{t:%y %I:%M:%S %p}": "mdy",
    "{t:%a %b %d %H:%M:%S %Y}": "mdy",
    "{t:%d-%b-%Y %H.%M.%S}": "dmy",
}
SCRAPS = st.one_of(st.text(max_size=30), st.text("0123456789-+:./, TZeE²٣Wk°%()'", max_size=30))


def numerals(decimal):
    table = Table(
        name="t", headings=[], preamble=[], sample=[], chunks=lambda text_columns, decimal: iter(())
    )
    return Numerals(table, [], [], Options(decimal=decimal), Notes())


@settings(max_examples=150)
@given(st.integers(0, 3_000_000_000), st.sampled_from(list(STAMP_FORMS)), st.integers(-48, 56))
def test_a_stamp_is_read_back(seconds, form, quarters):
    moment = datetime.datetime.fromtimestamp(
        seconds, datetime.timezone(datetime.timedelta(minutes=15 * quarters))
    )
    zone = "" if form.endswith("%Y}") else f"{moment: %z}"
    stamp = split_stamp(form.format(t=moment) + zone)
    assert stamp.zoned == bool(zone)
    expected = seconds + (0 if zone else 900 * quarters)
    assert date_readings(stamp.date)[STAMP_FORMS[form]] + stamp.clock == expected * SECOND


@settings(max_examples=150)
@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'.", " ."]))
def test_a_number_is_read_back(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert numerals("point" if marks[1] == "." else "comma").number(text) == hundredths / 100


@settings(max_examples=300)
@given(SCRAPS)
def test_any_cell_is_a_stamp_a_number_a_unit_or_none(text):
    stamp = split_stamp(text)
    assert stamp is not None or not looks_like_stamp(text)
    assert stamp is None or all(
        midnight % (86_400 * SECOND) == 0 for midnight in date_readings(stamp.date).values()
    )
    number = numerals("point").number(text)
    assert number is None or math.isnan(number) or (math.isfinite(number) and is_amount(text))
    if unit := unit_of(Heading.of(f"value [{text}]").unit):
        assert convert(convert(2.0, text, unit.base), unit.base, text) == pytest.approx(2)


SITES = "site,lat,lon\na,48.1,11.2\nb,48.2,11.3\n"
TABLES = [
    ("time,a [W],b [kW]\n2024-06-03 10:00,1,2\n2024-06-03 10:01,3,4\n2024-06-03 10:02,5,6\n", SITES),
    ("when;id;value;unit\n202406031000;a;1,5;W\n202406031000;b;2;kW\n202406031010;a;3;W\n", SITES),
    (
        "Station:;a\nLat: 48.1 N\nLon: 11°12'E\nDate;Hour;t\n13.06.2024;0600 UTC;1\n13.06.2024;0700 UTC;2\n",
        None,
    ),
    ("x,y,value\n100,200,3\n400,500,6\n700,800,9\n", None),
    ("year,month,lat,lon,v\n2024,1,48,11,3\n2024,2,48,11,4\n2024,3,48,11,4\n2024,1,49,11,5\n", None),
    (
        "#default,r,,,,\n,result,table,_time,_value,host\n,,0,2024-06-03T10:00:00Z,1,a\n"
        ",,0,2024-06-03T10:01:00Z,2,a\n",
        SITES,
    ),
    *((write(), None) for write in (network_files.surfrad, network_files.cams, network_files.tmy3)),
]
DAMAGE = [
    *',;\t\n" #-.:/0',
    "",
    "1e999",
    "9" * 25,
    "NaN",
    "\0",
    "é",
    "²",
    "time",
    "x",
    "lat",
    "site",
    " kW",
    "2024-13",
]


def damaged(text, generator):
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(len(text) + 1)
        end = start + generator.choice([0, 1, 1, 4, 20, 1000])
        text = text[:start] + generator.choice(DAMAGE) + text[end:]
    return text


@pytest.mark.parametrize("number", range(len(TABLES)))
def test_a_damaged_table_is_read_or_gets_a_message(tmp_path, number, rounds=20):
    generator = random.Random(number)
    text, sites = TABLES[number]
    assert load(tmp_path, text, sites).observations.values.size > 1
    for _ in range(rounds):
        options = generator.choice([{}, {}, {"step": 600, "stamps": "start"}, {"timezone": "Europe/Berlin"}])
        pair = (
            (text, damaged(sites, generator))
            if sites and generator.random() < 0.2
            else (damaged(text, generator), sites)
        )
        try:
            record = load(tmp_path, *pair, **options).observations
        except InputError as error:
            message = str(error)
            assert message.endswith("."), pair
        else:
            assert np.isfinite(record.values).any(), pair
            assert np.isfinite(record.xy).all(), pair
            assert (np.diff(record.times) > 0).all(), pair
