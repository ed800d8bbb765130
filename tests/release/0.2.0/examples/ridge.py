# ridge.py
from sklearn.linear_model import Ridge

import benchbed


@benchbed.hookimpl
def benchbed_estimators():
    return {"ridge": benchbed.from_sklearn(Ridge(alpha=10))}
