"""The tutorials run as written, draw their figures and print what they show."""

import re

import pytest

from support.tutorials import PAGES, figures, follow

# What depends on the machine: durations, memory, and what follows from them.
MEASURED = re.compile(r"[\d.,]+ (µs|ms|s|MB)\b|\b(meets|misses)\b|(?<=Most accurate within).*")
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:e-?\d+)?")


def words_and_numbers(text):
    text = re.sub(r"-{2,}(?!\w)", "-", MEASURED.sub("?", text))
    return NUMBER.sub("#", text).split(), [float(number) for number in NUMBER.findall(text)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_tutorial_gives_what_it_shows(page, tmp_path):
    outputs = list(follow(page, tmp_path, patient=True))
    assert outputs
    for block, output in outputs:
        (words, numbers), (shown_words, shown_numbers) = map(words_and_numbers, (output, block["text"]))
        advice = f"It now prints the following. If that is right, run `make tutorials`.\n{output}"
        assert words == shown_words, advice
        # Another CPU may tip the last digit of a rounded percentage.
        assert numbers == pytest.approx(shown_numbers, rel=0.1, abs=0.005), advice
    assert figures(page)
    assert [name for name in figures(page) if not (tmp_path / name).is_file()] == []
