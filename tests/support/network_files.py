"""Invented readings in the formats of measuring networks: 4 hours from 18:00 UTC on 3 June 2021."""

import json

GHI = [610.0, 720.0, 830.0, 540.0]
HOURS = list(enumerate(GHI, 18))
POSITION = 40.125, -105.25


def surfrad():
    rows = (
        f" 2021 154  6  3 {hour:2}  0 {hour:6.3f}  30.00 {ghi:7.1f} 0" + "   100.0 0" * 19 + "\n"
        for hour, ghi in HOURS
    )
    return " Flat Hill\n   40.125  105.25 1689 m version 1\n" + "".join(rows)


def solrad():
    rows = (
        f" 2021 154  6  3 {hour:2}  0 {hour:6.3f}  30.00 {ghi:7.1f} 0"
        + "   100.0 0" * 4
        + "     0.500" * 4
        + "\n"
        for hour, ghi in HOURS
    )
    return " Flat Hill\n   40.12500 -105.25000 1617 -7 version 1\n" + "".join(rows)


def bsrn():
    head = (
        "*U0001\n 99  6 2021  1\n*U0004\n -1 -1 -1\n 13  4\nFlat Hill\n"
        f"{'XXX':21}XXX\n{'XXX':16}XXX\n 130.125  74.750 1689 XXXXX\n -1 -1 -1\n   0  0  -1 -1\n*U0100\n"
    )
    rows = (
        f"  3 {60 * hour:4}   {ghi:4.0f}   0.5  600  900    700   0.5  600  900\n"
        "            100   0.5   90  110    300   0.5  290  310     20.0  50.0  830\n"
        for hour, ghi in HOURS
    )
    return head + "".join(rows)


def srml():
    return "94255\t2021\t1000\t0\t2010\t0\n" + "".join(
        f"154\t{hour - 7}00\t{ghi:.0f}\t12\t700\t12\n" for hour, ghi in HOURS
    )


def crn():
    return "".join(
        f"09401 20210603 {hour}00 20210603 {hour - 7}00      3 -105.25  40.125    20.0     0.0 {ghi:6.0f} 0"
        "    25.0 C 0    50 0 -99.000 -9999.0  1100 0   2.00 0\n"
        for hour, ghi in HOURS
    )


def cams():
    head = (
        "# Coding: utf-8\n# Title: CAMS Radiation Service v4.6 all-sky irradiation.\n"
        "# Latitude (positive North, ISO 19115): 40.1250\n# Longitude (positive East, ISO 19115): -105.2500\n"
        "# Altitude (m): 1689.00\n# Time reference: Universal time (UT)\n"
        "# Summarization (integration) period: 0 year 0 month 0 day 1 h 0 min 0 s\n#\n"
        "# Observation period;TOA;Clear sky GHI;GHI;Reliability\n"
    )
    return head + "".join(
        f"2021-06-03T{hour}:00:00.0/2021-06-03T{hour + 1}:00:00.0;1200.0;950.0;{ghi};1.0\n"
        for hour, ghi in HOURS
    )


def pvgis():
    head = (
        "Latitude (decimal degrees):\t40.125\nLongitude (decimal degrees):\t-105.250\nElevation (m):\t1689\n"
        "Radiation database:\tPVGIS-ERA5\n\n\nSlope: 0 deg. \nAzimuth: 0 deg. \n"
        "time,G(i),H_sun,T2m,WS10m,Int\n"
    )
    rows = "".join(f"20210603:{hour}00,{ghi},60.0,20.0,2.0,0.0\n" for hour, ghi in HOURS)
    return head + rows + "\nG(i): Global irradiance on the inclined plane (W/m2)\n"


def pvgis_json():
    hourly = [{"time": f"20210603:{hour}00", "G(i)": ghi, "T2m": 20.0, "Int": 0.0} for hour, ghi in HOURS]
    inputs = {"location": dict(zip(("latitude", "longitude"), POSITION, strict=True))}
    return json.dumps({"inputs": inputs, "outputs": {"hourly": hourly}, "meta": {"inputs": {}}})


def tmy3():
    head = '700001,"FLAT HILL",CO,-7.0,40.125,-105.250,1689\n'
    head += "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),DNI (W/m^2)\n"
    return head + "".join(f"06/03/2021,{hour - 7}:00,1200,{ghi:.0f},700\n" for hour, ghi in HOURS)


def epw():
    head = "LOCATION,Flat Hill,CO,USA,TMY3,700001,40.125,-105.25,-7.0,1689\nDESIGN CONDITIONS,0\n"
    head += "COMMENTS,\n" * 5 + "DATA PERIODS,1,1,Data,Sunday,1/1,12/31\n"
    return head + "".join(
        f"2021,6,3,{hour - 6},0,?,20,5,50,83000,1200,1300,300,{ghi:.0f}" + ",1" * 21 + "\n"
        for hour, ghi in HOURS
    )


# With what each one's stamps label.
FORMATS = {
    surfrad: "end",
    solrad: "end",
    bsrn: "start",
    srml: "start",
    crn: "end",
    cams: "start",
    pvgis: "instant",
    pvgis_json: "instant",
    tmy3: "end",
    epw: "start",
}
