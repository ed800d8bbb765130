import numpy as np

import benchbed


class Mine:
    def fit(self, history):
        self.level_, self.spread_ = np.nanmean(history.values), np.nanstd(history.values)

    def predict(self, recent, query):
        ones = np.ones((len(query.leads), len(query.xy)))
        return benchbed.Prediction(mean=self.level_ * ones, std=self.spread_ * ones)


board = benchbed.run(estimators={"mine": Mine}, scenarios=["osaka"])
print(board.query("metric == 'rmse'")[["estimator", "targets", "lead_s", "value", "rank"]])
