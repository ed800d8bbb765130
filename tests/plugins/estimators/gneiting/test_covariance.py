import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchbed_plugins.estimators.gneiting.estimator import gneiting

DAY = 86_400.0


def test_with_the_papers_settings_it_is_the_papers_formula():
    nugget, c, a, alpha, beta, share, speed = 0.04, 0.0013, 0.97, 0.83, 0.68, 0.06, 230.0
    east, north, days = np.meshgrid([-150.0, 0, 80], [0, 120.0], [-2, -1, 0, 1, 3])
    distance, psi = np.hypot(east, north), 1 + a * np.abs(days) ** (2 * alpha)
    decay = np.exp(-c * distance / psi ** (beta / 2))
    symmetric = (1 - nugget) / psi * (decay + nugget / (1 - nugget) * (distance == 0))
    lagrangian = np.maximum(1 - np.abs(east - speed * days) / (2 * speed), 0)
    found = gneiting.function(
        1e3 * east,
        1e3 * north,
        DAY * days,
        length=1e3 / c,
        duration=DAY * a ** (-0.5 / alpha),
        alpha=alpha,
        beta=beta,
        nugget=nugget,
        moving=share,
        velocity=(1e3 * speed / DAY, 0.0),
        reach=2e3 * speed,
        breadth=np.inf,
    )
    assert found == pytest.approx((1 - share) * symmetric + share * lagrangian, abs=1e-12)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.fixed_dictionaries(
        {
            name: st.floats(*bounds) if isinstance(bounds, tuple) else st.floats(0.1, 30)
            for name, bounds in gneiting.bounds.items()
        }
        | {"velocity": st.tuples(st.floats(-3, 3), st.floats(-3, 3))}
    )
)
def test_it_is_positive_definite_within_its_bounds(parameters):
    places = np.random.default_rng(0).uniform(0, 10, (12, 2))
    points = np.array([(*place, time) for place in places for time in range(5)])
    matrix = gneiting.function(*np.moveaxis(points[:, None] - points, 2, 0), **parameters)
    assert np.diag(matrix) == pytest.approx(1)
    assert np.linalg.eigvalsh(matrix).min() > -1e-9
