"""A small network with known readings, and ways to save it as users do."""

import numpy as np
import pandas as pd
from click.testing import CliRunner

from benchbed._cli import main
from benchbed_plugins.datasets.own_data.dataset import files

NAMES = ["B7", "Café roof", "North", "Süd"]
XY = np.array([[-120.5, 40.0], [310.0, 1250.25], [95.0, -400.0], [1500.0, 610.0]])
STAMPS = pd.date_range("2024-06-13 22:00", periods=24, freq="10min", name="time")
SECONDS = STAMPS.as_unit("s").asi8.astype(float)
VALUES = np.random.default_rng(0).uniform(5, 1300, (len(STAMPS), len(NAMES))).round(1)


def wide(stamps=STAMPS):
    return pd.DataFrame({"time": stamps, **dict(zip(NAMES, VALUES.T, strict=True))})


def long(stamps=STAMPS):
    return wide(stamps).melt("time", var_name="site")


def sites():
    return pd.DataFrame({"site": NAMES, "x": XY[:, 0], "y": XY[:, 1]})


def save(path, content):
    """A table as plain CSV, text as UTF-8, or bytes as they are."""
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def load(folder, readings, positions=sites, **options):
    """`positions=None` gives no sites file."""
    positions = positions() if callable(positions) else positions
    return files(
        readings if hasattr(readings, "is_file") else save(folder / "readings.csv", readings),
        None if positions is None else save(folder / "sites.csv", positions),
        **options,
    )


def assert_clean(dataset, values=VALUES, seconds=SECONDS):
    assert list(dataset.names) == NAMES
    np.testing.assert_array_equal(dataset.observations.xy, XY)
    np.testing.assert_array_equal(dataset.observations.times, seconds)
    np.testing.assert_array_equal(dataset.observations.values, values)


def said(dataset):
    return " ".join(dataset.notes)


def passing_waves(names, steps=120, start="2024-06-03 11:00", step="10s"):
    """Readings and sites of a smooth field that moves east."""
    generator = np.random.default_rng(1)
    x, y = generator.uniform(0, 900, (2, len(names))).round()
    values = 600 + 200 * np.sin(x / 300 - np.arange(steps)[:, None] / 7) + y / 10
    values = (values + generator.normal(0, 2, values.shape)).round(1)
    readings = pd.DataFrame(values, pd.date_range(start, periods=steps, freq=step, name="time"), names)
    return readings.reset_index(), pd.DataFrame({"site": names, "x": x, "y": y})


def command(*arguments, code=0):
    """Runs `benchbed` in this process, and returns what it printed."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output
