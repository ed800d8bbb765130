"""How often the 90 % intervals hold what ten real PV plants went on to give."""

import os
from pathlib import Path

import pandas as pd
import pytest

from support.own_files import command

pytestmark = pytest.mark.real_data
# At the plants and for their total, by lead. docs/predict.md gives these figures.
COVERAGE = {900: (0.89, 0.92), 5400: (0.86, 0.88)}


def test_intervals_cover_the_plants_and_their_total(tmp_path):
    folder, out = Path(os.environ["BENCHBED_DATA"], "pvod"), tmp_path / "out.csv"
    command(
        *("predict", "--readings", folder, "--sites", folder / "metadata.csv", "--variable", "power"),
        *("--timezone", "UTC", "--estimator", "autoregression", "--leads", "15min,90min", "--every", "1h"),
        *("--start", "2019-03-01", "--end", "2019-05-01", "--out", out, "--debug"),
    )
    power = {
        path.stem: pd.read_csv(path, usecols=["date_time", "power"]).groupby("date_time").power.mean()
        for path in folder.glob("station*.csv")
    }
    rows = pd.read_csv(out).query("upper > 0")
    stamps = rows.time.str[:19].str.replace("T", " ")
    rows["truth"] = pd.concat(power).reindex(pd.MultiIndex.from_arrays([rows.site, stamps])).to_numpy()
    for lead, expected in COVERAGE.items():
        plants = rows[rows.lead_s == lead]
        times = plants.groupby("time")
        totals = times.first().assign(truth=times.truth.agg(lambda truths: truths.sum(skipna=False)))
        covered = (
            plants.dropna(subset="truth").eval("lower <= truth <= upper").mean(),
            totals.dropna(subset="truth").eval("total_lower <= truth <= total_upper").mean(),
        )
        assert covered == pytest.approx(expected, abs=0.01)
