"""Mains frequency from recordings of the voltage waveform."""

import numpy as np
from numpy.typing import NDArray
from scipy.io import wavfile

import benchbed

from .records import joined

NOMINAL = 50  # Hz
RECORDINGS = ("008", "009", "025", "033", "038", "041")


def demodulate(waveform: NDArray, rate: int) -> NDArray:
    """The frequency in each whole second, from that second's samples alone; NaN where it is silent.

    It is the phase advance between the second's halves, so it holds within 1 Hz of nominal.
    Each half spans whole nominal cycles, which cancels any offset and the harmonics.
    """
    seconds, half = len(waveform) // rate, rate // 2
    halves = waveform[: seconds * rate].reshape(seconds, 2, half)
    phasors = halves @ np.exp(-2j * np.pi * NOMINAL * np.arange(half) / rate)
    advance = phasors[:, 1] * phasors[:, 0].conj()
    return np.where(advance == 0, np.nan, NOMINAL + np.angle(advance) / np.pi)


def mains(recording: str | int = "008") -> benchbed.Dataset:
    """Real mains frequency in Wuhan, one value a second for about a quarter of an hour; or "all" six."""
    if recording == "all":
        return joined([mains(each) for each in RECORDINGS])
    name = str(recording).zfill(3)
    if name not in RECORDINGS:
        raise benchbed.InputError(
            f"Unknown recording {recording!r}. Choose from: {', '.join(RECORDINGS)}, all."
        )
    rate, waveform = wavfile.read(benchbed.data_file(f"{name}_ref.wav"))
    frequency = demodulate(waveform, rate)
    ends = np.arange(1.0, len(frequency) + 1)
    return benchbed.Dataset(
        benchbed.Observations(np.zeros((1, 2)), ends, frequency[:, None]),
        names=["mains"],
        quantity="frequency",
        unit="Hz",
        family="frequency",
        credit="Guang Hua et al., ENF-WHU dataset (MIT licence)",
        shareable=False,
        source="mains",
    )
