import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import benchbed
from benchbed_plugins.datasets.measured.mains import RECORDINGS, demodulate

RATE = 400
TIMES = np.arange(10 * RATE + 123) / RATE


@given(st.floats(49.9, 50.1), st.floats(0, 6.28))
def test_a_tone_with_an_offset_and_a_harmonic_gives_its_frequency(frequency, phase):
    angle = 2 * np.pi * frequency * TIMES + phase
    waveform = (20000 * np.cos(angle) + 1000 * np.cos(3 * angle) + 500).astype(np.int16)
    assert demodulate(waveform, RATE) == pytest.approx(np.full(10, frequency), abs=3e-4)


def test_a_drift_is_read_at_the_middle_of_each_second():
    waveform = np.sin(2 * np.pi * (49.98 * TIMES + 0.002 * TIMES**2))
    assert demodulate(waveform, RATE) == pytest.approx(49.98 + 0.004 * np.arange(0.5, 10), abs=5e-5)


def test_later_samples_change_nothing_and_silence_is_missing():
    waveform = np.sin(2 * np.pi * 50.02 * TIMES)
    cut = demodulate(np.where(TIMES < 4, waveform, 0), RATE)
    assert np.array_equal(cut[:4], demodulate(waveform, RATE)[:4])
    assert np.isnan(cut[4:]).all()


def test_an_unknown_recording_lists_the_known_ones():
    with pytest.raises(benchbed.InputError, match="008, 009"):
        benchbed.dataset("mains", recording="7")


@pytest.mark.real_data
@pytest.mark.parametrize("recording", RECORDINGS)
def test_recordings_look_like_mains(recording):
    dataset = benchbed.dataset("mains", recording=recording)
    frequency = dataset.observations.values[:, 0]
    assert not dataset.shareable
    assert 49.98 < frequency.mean() < 50.03
    assert 0.015 < frequency.std() < 0.025
    assert np.diff(frequency).std() < 0.003
