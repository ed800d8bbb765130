import numpy as np

import benchbed


def shortfall(outcome: benchbed.Outcome) -> np.ndarray:
    """One value per (issue, lead, target). benchbed averages them, and leaves out unscored points."""
    return np.maximum(outcome.mean - outcome.truth, 0.0)


METRIC = benchbed.Metric(
    shortfall,
    bounds=(0.0, np.inf),
    description="How far the truth falls short of the forecast, on average.",
)
