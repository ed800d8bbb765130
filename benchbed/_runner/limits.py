"""Turns the user's limits into numbers."""

import math
import re

from .._errors import InputError
from .._machine import usable_cores
from .jobs import Limits

_UNITS = {"K": 2**10, "M": 2**20, "G": 2**30, "T": 2**40}
_MOST_DEFAULT_JOBS = 4


def default_jobs() -> int:
    return min(usable_cores(), _MOST_DEFAULT_JOBS)


def make_limits(timeout: float, memory: str, jobs: int) -> Limits:
    if jobs < 1:
        raise InputError(f"The number of jobs is {jobs}. Give 1 or more.")
    if not 0 < timeout <= math.inf:
        raise InputError(f"The time limit is {timeout}. Give a positive number of seconds.")
    size = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([KMGT])(?:I?B)?\s*", str(memory).upper())
    if not size or not float(size[1]):
        raise InputError(f"The memory limit '{memory}' is not a size. Give one such as 500M or 4G.")
    return Limits(timeout, float(size[1]) * _UNITS[size[2]], max(usable_cores() // jobs, 1))
