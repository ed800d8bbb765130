"""No name, argument, hook, flag, estimator, dataset, metric or scenario of a release goes away."""

import json
from pathlib import Path

import pytest

from support.surface import describe, losses

RELEASES = sorted(Path(__file__).parent.glob("*/surface.json"))


@pytest.mark.parametrize("file", RELEASES, ids=lambda file: file.parent.name)
def test_nothing_that_was_released_is_lost(file):
    assert losses(json.loads(file.read_text()), describe()) == []


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("estimator idw power", None, "gone"),
        ("benchbed run --force", None, "gone"),
        ("benchbed.Query leads", {"position": 2}, "position was 1, and is 2"),
        ("benchbed run --out", {"default": "'boards'"}, "default was \"'results'\", and is \"'boards'\""),
        ("benchbed.run out", {"required": True}, "required was False, and is True"),
        ("benchbed.run episodes", {"required": True}, "newly required"),
    ],
)
def test_each_kind_of_loss_is_noticed(key, change, message):
    released = json.loads(RELEASES[0].read_text())
    changed = {name: facts for name, facts in released.items() if name != key}
    if change:
        changed[key] = released.get(key, {}) | change
    assert losses(released, changed) == [f"{key}: {message}"]
