from benchbed.testing import check_estimator

check_estimator("idw", power=3)
