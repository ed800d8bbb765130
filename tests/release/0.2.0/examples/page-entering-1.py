import numpy as np

import benchbed


class NetworkMean:
    def fit(self, history):
        pass

    def predict(self, recent, query):
        now = np.nanmean(recent.values[-1])
        return benchbed.Prediction(np.full((len(query.leads), len(query.xy)), now))


table = benchbed.enter(NetworkMean, scenarios=["osaka"])
