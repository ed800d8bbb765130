"""With the small model, which is downloaded once. Skipped without the `chronos` extra."""

import numpy as np
import pytest

import benchbed
from support.rolling import STEP, autoregressive, record

chronos, torch = pytest.importorskip("chronos"), pytest.importorskip("torch")

MODEL, CONTEXT = "amazon/chronos-bolt-tiny", 128


def test_its_quantiles_at_a_sensor_are_the_librarys_own():
    xy, steps = np.zeros((1, 2)), np.arange(300)[:, None]
    values = 500 + 100 * np.sin(2 * np.pi * steps / 24) + 5 * autoregressive(0.5, 300, 1)
    estimator = benchbed.estimator("chronos", model=MODEL, context=CONTEXT)
    estimator.fit(record(xy, values[:200]))
    found = estimator.predict(record(xy, values[:-12]), benchbed.Query(xy, [STEP, 12 * STEP]))
    peer, _ = chronos.BaseChronosPipeline.from_pretrained(MODEL).predict_quantiles(
        torch.tensor(values[-12 - CONTEXT : -12].T, dtype=torch.float32), 12, [0.1, 0.5, 0.9]
    )
    ours = np.hstack([found.quantiles[level] for level in (0.1, 0.5, 0.9)])
    np.testing.assert_allclose(ours, peer[0, [0, -1]].numpy(), atol=0.05)
    np.testing.assert_allclose(found.mean, values[[-12, -1]], atol=25)
