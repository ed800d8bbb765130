import pytest

from benchbed._progress import shown_progress
from benchbed._runner.schedule import Progress


@pytest.mark.parametrize(("fits", "lines"), [(100, 1), (3, 0)])
def test_a_long_run_says_at_once_in_a_log_that_it_has_begun(fits, lines, capsys):
    with shown_progress(quiet=False) as update:
        update(Progress(0, fits, "loading data"))
        update(Progress(1, fits - 1, "idw"))
    assert capsys.readouterr().err.count("compiles kernels") == lines
