import inspect
import os

import pytest
from hypothesis import HealthCheck, settings

from support.bench import Bench

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=int(os.environ.get("PROPERTY_EXAMPLES", "25")),
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

if os.environ.get("BENCHBED_DATA"):
    # Some tests change folder.
    os.environ["BENCHBED_DATA"] = os.path.realpath(os.environ["BENCHBED_DATA"])


def pytest_configure(config):
    config.addinivalue_line("markers", "starts_benchbed: uses the `bench` fixture, and so takes seconds")


def pytest_itemcollected(item):
    if "bench" in inspect.signature(item.function).parameters:
        item.add_marker("starts_benchbed")


def pytest_runtest_setup(item):
    if item.get_closest_marker("real_data") and not os.environ.get("BENCHBED_DATA"):
        pytest.skip("set BENCHBED_DATA to the folder of measurement files")


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)
