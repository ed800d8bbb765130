"""Whatever the readings are, the check and `predict` give a result or a clear error."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from benchbed._cli import main
from support.own_files import save
from support.solar_days import FLEET, power, table

CHANGES = [
    lambda values, generator: values,
    lambda values, generator: values.cumsum(),
    lambda values, generator: -values,
    lambda values, generator: 0 * values,
    lambda values, generator: values.round(-2),
    lambda values, generator: values * 10.0 ** generator.integers(-4, 5, values.shape[1]),
    lambda values, generator: values.mask(generator.random(values.shape) < 0.7),
    lambda values, generator: values.mask(generator.random(values.shape) < 0.1, 65535),
    lambda values, generator: values.mask(values.eq(0)),
]


@pytest.mark.parametrize("seed", range(40))
def test_a_result_or_a_clear_error(seed, tmp_path):
    generator = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[generator.integers(len(choices))]

    readings = (
        power(4).iloc[one_of(0, 40) :: one_of(1, 4, 24)].iloc[: one_of(2, 13, 60, 400), : one_of(1, 2, 6)]
    )
    for _ in range(2):
        readings = one_of(*CHANGES)(readings, generator)
    options = [
        *(
            "--readings",
            save(tmp_path / "readings.csv", table(readings, one_of("", "kW", "kWh", "W/m2", "Hz"))),
        ),
        *(
            "--sites",
            save(
                tmp_path / "sites.csv", one_of(FLEET, FLEET.iloc[:, :3], FLEET.assign(lat=39.7, lon=-105.2))
            ),
        ),
        *one_of((), ("--timezone", "UTC-7"), ("--timezone", "UTC")),
        *one_of((), ("--quantity", "pv"), ("--quantity", "ghi")),
        *one_of((), ("--every", "12h"), ("--spacing", 2000)),
        *("--estimator", one_of("persistence", "autoregression"), "--out", tmp_path / "out.csv", "--debug"),
    ]
    result = CliRunner().invoke(main, ["predict", *map(str, options)], catch_exceptions=False)
    assert result.exit_code == 0 or (result.exit_code == 2 and "Error: " in result.output)
    if result.exit_code == 0:
        rows = pd.read_csv(tmp_path / "out.csv").dropna()
        assert ((rows.lower <= rows.estimate) & (rows.estimate <= rows.upper) & (rows.std_error >= 0)).all()
