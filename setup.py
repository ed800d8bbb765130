"""Installs three folders under names of our own, which pyproject.toml cannot discover."""

from setuptools import find_packages, setup

FOLDERS = {
    "benchbed": "benchbed",
    "benchbed_plugins": "plugins",
    "benchbed_scenarios": "datasets",
    "benchbed_totals": "leaderboards/totals",
}

setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(f"{top}.{sub}" for top, folder in FOLDERS.items() for sub in find_packages(folder)),
    ],
)
