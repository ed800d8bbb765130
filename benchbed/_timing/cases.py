"""The pytest-benchmark cases of every estimator. Whoever collects them supplies the fixture `subject`."""

from typing import Any

from .subject import Subject

__all__ = ["test_first_map", "test_fit", "test_steady"]


def test_fit(benchmark: Any, subject: Subject) -> None:
    subject.time_fit(benchmark)


def test_first_map(benchmark: Any, subject: Subject) -> None:
    subject.time_first_map(benchmark)


def test_steady(benchmark: Any, subject: Subject) -> None:
    subject.time_steady(benchmark)
