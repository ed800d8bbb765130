"""Averaging readings over a longer step brings no later reading into an episode."""

import numpy as np
import pandas as pd
import pytest

import benchbed


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("step", [None, 300])
@pytest.mark.parametrize("stamps", ["instant", "start", "end"])
def test_no_reading_is_newer_than_the_time_it_is_shown_at(step, stamps, tmp_path):
    """Each reading is the number of seconds to its own stamp, so a mean shows how late its readings are."""
    times = pd.date_range("2024-06-03", periods=3000, freq="60s", name="time")
    start, log = times[0].timestamp(), tmp_path / "log"

    class Spy:
        def fit(self, history):
            self.note(history)

        def predict(self, recent, query):
            self.note(recent)
            return benchbed.Prediction(np.zeros((len(query.leads), len(query.xy))))

        def note(self, seen):
            # The last of the five readings in a full step is two minutes later than their mean.
            with log.open("a") as file:
                print(seen.values[-1, 0] + 120 * bool(step) - (seen.times[-1] - start), file=file)

    readings = pd.DataFrame({"value": 60.0 * np.arange(len(times))}, times)
    options = {"stamps": stamps, "as_is": True} | ({"step": step} if step else {})
    benchbed.run(readings=readings, options=options, leads=[300], estimators=Spy, episodes=4, debug=True)
    newest = np.loadtxt(log)
    assert len(newest) > 40
    assert max(newest) == pytest.approx(-60 if step and stamps == "start" else 0)
