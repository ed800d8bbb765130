"""The kernel cache is never trusted over the source."""

import pytest

from benchbed._plugins import kernel_files, kernels
from benchbed._plugins.plugin_file import import_file


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    """Imports a kernel anew, and gives its result and whether it came from the cache."""
    monkeypatch.setattr(kernels, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.syspath_prepend(tmp_path)
    file = tmp_path / "mine.py"

    def run(number, *, loaded_ahead=False):
        file.write_text(f"import benchbed\n@benchbed.kernel\ndef number(): return {number}\n")
        kernel = import_file(file).number
        if loaded_ahead:
            kernels.load_kernels(kernels.kernels_used())
            assert kernel.signatures
        return kernel(), bool(kernel.stats.cache_hits)

    return run


def test_an_edit_is_seen_even_when_the_cache_cannot_be_written(compiled, tmp_path, monkeypatch):
    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    assert [compiled(1), compiled(1, loaded_ahead=True)] == [(1, False), (1, True)]
    with monkeypatch.context() as patch:
        patch.setattr(kernel_files, "write_sealed", full_disk)
        assert compiled(2) == (2, False)
    assert [compiled(2), compiled(2)] == [(2, False), (2, True)]
    assert len(list(tmp_path.rglob("*.kernel"))) == 1


def test_a_damaged_kernel_is_compiled_again(compiled, tmp_path):
    compiled(1)
    (file,) = tmp_path.rglob("*.kernel")
    sound = file.read_bytes()
    for damaged in (b"", sound[:500], sound[:900] + bytes([sound[900] ^ 1]) + sound[901:]):
        file.write_bytes(damaged)
        assert [compiled(1), compiled(1)] == [(1, False), (1, True)]
