"""From latitude and longitude to metres, and to the irradiance of a cloudless sky."""

import warnings

import numpy as np
import pandas as pd
import pvlib
import pyproj

import benchbed

from .readings import Array

# Within this angle (about 5 km) of the network's centre, every site shares one sun.
_ONE_SUN_DEGREES = 0.05


def network_centre(latitude: Array, longitude: Array) -> tuple[float, float]:
    """The mean position in degrees, also for a network that spans the date line."""
    x, y, z = _verticals(latitude, longitude).mean(axis=0)
    # Rounded to a decimetre, so that the order of the sites does not show.
    degrees = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).round(6)
    return float(degrees[0]), float(degrees[1])


def project(latitude: Array, longitude: Array, origin: tuple[float, float]) -> Array:
    """(sites, 2) metres east and north of `origin`, on an azimuthal equidistant WGS 84 map."""
    latitude, longitude = _checked(latitude, longitude)
    return np.column_stack(_projection(origin)(longitude.tolist(), latitude.tolist()))


def unproject(xy: Array, origin: tuple[float, float]) -> tuple[Array, Array]:
    """Latitude and longitude in degrees: the inverse of `project`."""
    longitude, latitude = _projection(origin)(xy[:, 0].tolist(), xy[:, 1].tolist(), inverse=True)
    return np.array(latitude), np.array(longitude)


def sky_covariates(
    times: Array, latitude: Array, longitude: Array, altitude: float | None = None
) -> dict[str, Array]:
    """The covariates "clear_sky" and "extraterrestrial": W/m² on a level surface, 0 at night.

    times: seconds since 1970 UTC, each an instant or the middle of an averaging interval.
    altitude: metres; by default from pvlib's elevation map.

    Clear sky is Ineichen's model with the climatological turbidity of the network's centre. Each
    covariate is (steps,) for sites within about 5 km of that centre, else (steps, sites).
    """
    centre = network_centre(latitude, longitude)
    stamps = pd.to_datetime(times, unit="s", utc=True)
    if altitude is None:
        altitude = pvlib.location.lookup_altitude(*centre)
    pressure = pvlib.atmosphere.alt2pres(altitude)

    verticals, central = _verticals(latitude, longitude), _verticals(*map(np.atleast_1d, centre))
    one_sun = (verticals @ central.T).min() > np.cos(np.radians(_ONE_SUN_DEGREES))
    sine = np.clip(_sun_directions(stamps, centre) @ (central if one_sun else verticals).T, -1, 1)
    elevation = np.degrees(np.arcsin(sine))
    with warnings.catch_warnings():
        # pvlib uses a spelling that the newest pandas deprecates.
        warnings.filterwarnings("ignore", "DatetimeIndex.dayofyear is deprecated")
        beam = np.asarray(pvlib.irradiance.get_extra_radiation(stamps))[:, None]
        turbidity = pvlib.clearsky.lookup_linke_turbidity(stamps, *centre).to_numpy()[:, None]
    # pvlib divides by zero below the horizon before it sets the result to 0.
    with np.errstate(divide="ignore", invalid="ignore"):
        refraction = pvlib.spa.atmospheric_refraction_correction(pressure / 100, 12.0, elevation, 0.5667)
        zenith = 90 - elevation - refraction
        relative = pvlib.atmosphere.get_relative_airmass(zenith)
        airmass = pvlib.atmosphere.get_absolute_airmass(relative, pressure)
        clear = pvlib.clearsky.ineichen(zenith, airmass, turbidity, altitude, beam)["ghi"]
    covariates = {"clear_sky": clear, "extraterrestrial": beam * np.maximum(sine, 0)}
    return {name: rows[:, 0] if one_sun else rows for name, rows in covariates.items()}


def _checked(latitude: Array, longitude: Array) -> tuple[Array, Array]:
    latitude, longitude = np.asarray(latitude, dtype=float), np.asarray(longitude, dtype=float)
    if not ((np.abs(latitude) <= 90).all() and (np.abs(longitude) <= 360).all()):
        raise benchbed.InputError(
            "Latitude must be within ±90 degrees and longitude within ±360, for every site. "
            "Check that the two are not swapped, missing or in metres."
        )
    return latitude, longitude


def _projection(origin: tuple[float, float]) -> pyproj.Proj:
    return pyproj.Proj(proj="aeqd", lat_0=origin[0], lon_0=origin[1], ellps="WGS84")


def _verticals(latitude: Array, longitude: Array) -> Array:
    """Unit vectors that point up, in Earth-fixed axes."""
    north, east = map(np.radians, _checked(latitude, longitude))
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _sun_directions(stamps: pd.DatetimeIndex, place: tuple[float, float]) -> Array:
    """Unit vectors to the sun, in Earth-fixed axes. It is so far off that one place serves all sites."""
    sun = pvlib.solarposition.get_solarposition(stamps, *place)
    zenith, azimuth = np.radians(sun[["zenith", "azimuth"]].to_numpy().T)
    up = _verticals(*map(np.atleast_1d, place))[0]
    east = np.array([-np.sin(np.radians(place[1])), np.cos(np.radians(place[1])), 0.0])
    local = [np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)]
    return np.column_stack(local) @ np.stack([east, np.cross(up, east), up])
