"""Each kind of nonsense is corrected or named, and sound readings pass in silence."""

import numpy as np
import pandas as pd
import pytest

from benchbed import InputError
from support.own_files import load
from support.solar_days import CAPACITIES, FLEET, NAMES, SITES, irradiance, power, table

GHI = {"quantity": "ghi", "timezone": "UTC-7"}


@pytest.fixture
def read(tmp_path):
    def reader(readings, unit="", sites=SITES, **options):
        return load(tmp_path, table(readings, unit), sites, **options)

    return reader


def warnings(dataset):
    return " ".join(note for note in dataset.notes if note.startswith("Warning: "))


def steady(level, spread, steps=400):
    generator = np.random.default_rng(2)
    values = np.sin(np.arange(steps) / 20)[:, None] + generator.normal(0, 0.2, (steps, len(NAMES)))
    times = pd.date_range("2024-06-10", periods=steps, freq="1min", name="time")
    return pd.DataFrame(level + spread * values, times, NAMES).round(3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("start", "days", "step"), [("2024-12-10", 1, "5min"), ("2024-03-01", 8, "1h")])
def test_sound_readings_get_no_warning(read, start, days, step, seed):
    sky = (days, step, start, seed)
    assert not warnings(read(irradiance(*sky) - 2, **GHI))
    assert not warnings(read(power(*sky), "kW", FLEET, timezone="UTC-7"))
    assert not warnings(read((steady(0, 1).clip(lower=0.8) - 0.8) ** 3, "mm"))


def test_a_clear_morning_is_no_counter(read):
    morning = irradiance(1, "5min")[:140].cummax()
    assert not warnings(read(morning, "Wh"))


@pytest.mark.parametrize(
    ("sites", "zone", "advice"),
    [
        (SITES, "UTC", "--timezone UTC-7"),
        (SITES, "UTC-4", "--timezone UTC-7"),
        (SITES.assign(lon=-SITES.lon), "UTC-7", "with the longitude's sign changed"),
    ],
)
def test_irradiance_against_the_wrong_sun_is_refused(read, sites, zone, advice):
    with pytest.raises(InputError, match=f"disagrees with the sun.*{advice}"):
        read(irradiance(), sites=sites, quantity="ghi", timezone=zone)
    assert advice in warnings(read(irradiance(), sites=sites, quantity="ghi", timezone=zone, as_is=True))


def test_summer_time_taken_for_standard_time_is_named(read):
    assert "--timezone UTC-7" in warnings(read(irradiance(), quantity="ghi", timezone="America/Denver"))


def test_one_logger_on_another_clock_is_named(read):
    readings = irradiance()
    readings["mill"] = np.roll(readings.mill, 28)
    assert "Daylight at 'mill' disagrees" in warnings(read(readings, **GHI))


def test_pv_against_the_wrong_sun_finds_its_own_night(read):
    dataset = read(power(), "kW", timezone="UTC")
    assert "--timezone UTC-7" in warnings(dataset)
    assert (dataset.family, list(dataset.observations.covariates)) == ("pv-power", [])


def test_a_lost_sign_at_one_site_is_restored(read):
    slipped = SITES.assign(lon=SITES.lon * [1, 1, -1, 1, 1, 1])
    dataset = read(steady(20, 3), sites=slipped)
    assert "'mill'" in warnings(dataset)
    np.testing.assert_allclose(dataset.observations.xy, read(steady(20, 3)).observations.xy, atol=1e-6)


def test_a_far_site_is_named(read):
    sites = SITES.assign(lat=SITES.lat * [1, 1, 0, 1, 1, 1], lon=SITES.lon * [1, 1, 0, 1, 1, 1])
    assert "Far from the other sites" in warnings(read(steady(20, 3), sites=sites))


@pytest.mark.parametrize(
    "change", [lambda c: c * 1000, lambda c: c / 10, lambda c: c + 273.15, lambda c: c * 1.8 + 32]
)
def test_a_column_in_another_unit_is_named(read, change):
    readings = steady(20, 3)
    readings["shed"] = change(readings.shed)
    assert "than the other sites: 'shed'" in warnings(read(readings))


def test_one_pyranometer_in_kilowatts_is_converted(read):
    dataset = read(irradiance().assign(shed=irradiance().shed / 1000), **GHI)
    assert "'shed'" in warnings(dataset)
    np.testing.assert_allclose(dataset.observations.values, irradiance(), atol=1e-6)


@pytest.mark.parametrize("factor", [1e-3, 900])
def test_irradiance_that_cannot_be_in_watts_is_refused(read, factor):
    with pytest.raises(InputError, match=r"W/m².*--unit"):
        read(irradiance() * factor, **GHI)


@pytest.mark.parametrize(("days", "factor"), [(1, 0.06), (3, 1 / 6), (6, 0.25)])
def test_irradiance_too_dim_for_any_sky_is_named(read, days, factor):
    assert "--unit" in warnings(read(irradiance(days, "10min") * factor, **GHI))


@pytest.mark.parametrize(
    ("level", "code"),
    [(500, 6553.5), (20, 3276.7), (230, 655.35), (30_000, 65535), (500, 4294967295), (20, -3276.8)],
)
def test_register_codes_are_left_out(read, level, code):
    readings = steady(level, level / 10)
    readings.iloc[[7, 90, 91, 300], 2] = code
    dataset = read(readings)
    assert str(code) in warnings(dataset)
    np.testing.assert_array_equal(dataset.observations.values, readings.replace(code, np.nan))


@pytest.mark.parametrize(
    ("level", "code", "every"), [(20, 85, 70), (20, -127, 70), (500, 4095, 70), (230, 0, 7)]
)
def test_an_unknown_code_is_named_with_its_option(read, level, code, every):
    readings = steady(level, level / 20)
    readings.iloc[::every] = code
    assert f"--missing {code}" in warnings(read(readings))
    assert not warnings(read(readings, missing=[code]))


@pytest.mark.parametrize(
    ("level", "spread", "unit"),
    [(50, 0.02, "Hz"), (60, 0.02, ""), (50_000, 20, "mHz"), (1005, 3, "hPa"), (290, 3, "K")],
)
def test_an_impossible_zero_is_left_out_before_averaging(read, level, spread, unit):
    readings = steady(level, spread)
    readings.iloc[[7, 90, 91, 300], 2] = 0
    dataset = read(readings, unit, step=300)
    assert "impossible, taken as missing: 4" in warnings(dataset)
    assert np.nanmin(dataset.observations.values) > level - 2 * spread


def test_ids_constants_and_row_numbers_are_no_readings(read):
    with pytest.raises(InputError, match=r"never changes.*--variable"):
        read(steady(0, 0) + np.arange(101, 107))
    assert "is 7 throughout" in warnings(read(steady(7, 0)))
    assert "like a row number" in warnings(read(steady(0, 0).add(np.arange(400), axis=0)))


def totals(daily=False):
    energy = power() / 4
    return energy.groupby(energy.index.date).cumsum() if daily else 8000 + energy.cumsum()


@pytest.mark.parametrize("daily", [False, True])
def test_an_energy_counter_becomes_power(read, daily):
    dataset = read(totals(daily), "kWh", timezone="UTC-7")
    assert "cumulative counter" in warnings(dataset)
    assert (dataset.family, dataset.unit) == ("pv-power", "kW")
    # The very first rise from 0 could be a meter's return.
    np.testing.assert_allclose(np.nan_to_num(dataset.observations.values)[20:], power()[20:], atol=1e-6)


def test_a_meter_that_drops_out_or_is_slow_gives_no_false_power(read):
    readings = totals()
    readings.iloc[140:144, 0] = 0
    readings.iloc[140:150, 1] = np.nan
    readings.iloc[1::2, 2] = np.nan
    values, truth = read(readings, "kWh").observations.values, power().to_numpy()
    assert np.isnan(values[140:145, 0]).all()
    assert np.isnan(values[140:151, 1]).all()
    known = np.isfinite(values[:, :2])
    np.testing.assert_allclose(values[:, :2][known], truth[:, :2][known], atol=1e-6)
    np.testing.assert_allclose(values[2::2, 2], (truth[1:-1:2, 2] + truth[2::2, 2]) / 2, atol=1e-6)


def test_a_counter_that_may_not_be_energy_is_only_named(read):
    dataset = read(totals())
    assert "cumulative counter" in warnings(dataset)
    np.testing.assert_allclose(dataset.observations.values, totals())
    assert "at 'gate' look like a cumulative" in warnings(read(power().assign(gate=totals().gate), "kW"))


@pytest.mark.parametrize(("column", "factor"), [("capacity_kw", 1), ("kWp", 1), ("Nennleistung (W)", 1000)])
def test_capacities_are_taken_from_the_sites(read, column, factor):
    dataset = read(power(1, "5min")[110:180], "kW", SITES.assign(**{column: CAPACITIES * factor}))
    assert not warnings(dataset)
    np.testing.assert_array_equal(dataset.observations.covariates["capacity"][0], CAPACITIES * factor)


def test_sizes_that_nothing_allows_for_are_named(read):
    hours = power(1, "5min")[110:180]
    assert "capacity_kw" in warnings(read(hours, "kW"))
    assert "blank or 0 for 'gate'" in warnings(read(hours, "kW", FLEET.replace(3.0, np.nan)))
    assert "Out of line with 'capacity_kw': 'gate'" in warnings(read(hours, "kW", FLEET.replace(3.0, 3000)))
    assert "capacity" not in read(hours / CAPACITIES, "kW/kWp", FLEET).observations.covariates


def test_nights_that_would_be_scored_are_named(read):
    assert "--quantity pv" in warnings(read(irradiance()))
    assert not warnings(read(irradiance(), quantity="pv"))


def test_negative_generation_is_turned_round_on_request(read):
    assert "minus sign" in warnings(read(-power(), "kW"))
    np.testing.assert_array_equal(read(-power(), "kW", quantity="pv").observations.values, power())


def test_a_load_is_not_pv(read):
    hours = power().index.hour.to_numpy()[:, None]
    office = ((hours >= 8) & (hours < 18)) * steady(40, 2, len(hours)).set_index(power().index)
    assert read(office, "kW").family == read(power() + CAPACITIES / 5, "kW").family == "other"


@pytest.mark.parametrize(("sign", "flicker"), [(-1, 0), (1, 0.001)])
def test_a_counter_may_run_downward_or_flicker(read, sign, flicker):
    noise = flicker * np.random.default_rng(0).integers(-1, 2, totals().shape)
    dataset = read(sign * totals() + noise, "kWh")
    np.testing.assert_allclose(dataset.observations.values[40:], power()[40:], atol=0.01)


def test_one_reversed_meter_is_turned_round(read):
    dataset = read(power().assign(gate=-power().gate), "kW", FLEET)
    assert "negative at 'gate'" in warnings(dataset)
    np.testing.assert_array_equal(dataset.observations.values, power())
    assert not warnings(read(power().mask(power() == 0, -0.02).assign(gate=-0.02), "kW", FLEET))


def test_a_copied_column_and_a_shared_position_are_named(read):
    assert "'gate' has the same readings as 'barn'" in warnings(read(irradiance().eval("gate = barn"), **GHI))
    assert "All the sites are at 0, 0" in warnings(read(steady(20, 3), sites=SITES.assign(lat=0, lon=0)))


@pytest.mark.parametrize("factor", [1000, 0.001])
@pytest.mark.parametrize(
    ("readings", "when"), [(power(6), "2024-06-13"), (steady(20, 3), "2024-06-10 04:48")]
)
def test_a_unit_that_changes_on_the_way_is_named(read, readings, when, factor):
    changed = pd.concat([readings[:288], readings[288:] * factor])
    assert f"factor of about 1,000 near {when}" in warnings(read(changed, "kW"))


@pytest.mark.parametrize("value", [300, -1])
def test_what_a_small_system_cannot_give_is_named(read, value):
    readings = power()
    readings.iloc[[50, 140], NAMES.index("gate")] = value
    assert f"'gate' has {value}" in warnings(read(readings, "kW", FLEET))
    assert not warnings(read(readings, "kW", FLEET, missing=[value]))


def test_bare_numbers_that_grow_with_capacity_are_pv(read):
    assert read(power(), sites=FLEET).family == "pv-power"
    assert read(irradiance(), sites=FLEET).family != "pv-power"
