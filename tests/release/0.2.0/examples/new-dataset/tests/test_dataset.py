import benchbed_new_dataset
from benchbed.testing import check_dataset

LOAD = benchbed_new_dataset.benchbed_datasets()["new-dataset"]


def test_conforms():
    check_dataset(LOAD)


def test_has_the_size_asked_for():
    assert LOAD(sites=5, steps=30).observations.values.shape == (30, 5)
