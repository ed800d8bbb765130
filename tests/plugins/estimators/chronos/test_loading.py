"""Finding the model. A stand-in takes Hugging Face's place, so these need neither PyTorch nor a network."""

import sys
from types import SimpleNamespace

import pytest

import benchbed
from benchbed_plugins.estimators.chronos import loading

NAME = "someone/model"


@pytest.fixture
def hub(tmp_path, monkeypatch):
    def download(name, allow_patterns):
        hub.events.append("download")
        for file in allow_patterns:
            (tmp_path / file).write_text("{}")
        return str(tmp_path)

    hub = SimpleNamespace(
        events=[],
        constants=SimpleNamespace(HF_HUB_CACHE=tmp_path),
        try_to_load_from_cache=lambda name, file: str(path) if (path := tmp_path / file).exists() else None,
        snapshot_download=download,
    )
    pipeline = SimpleNamespace(from_pretrained=lambda folder, dtype: folder)
    monkeypatch.setitem(sys.modules, "huggingface_hub", hub)
    monkeypatch.setitem(sys.modules, "chronos", SimpleNamespace(BaseChronosPipeline=pipeline))
    monkeypatch.setitem(sys.modules, "torch", SimpleNamespace(float32=None))
    monkeypatch.setattr(benchbed, "announce", hub.events.append)
    return hub


def test_it_says_so_before_it_downloads_and_downloads_once(hub, tmp_path):
    assert loading.load(NAME) == loading.load(NAME) == str(tmp_path.resolve())
    said, done = hub.events
    assert (f"downloading {NAME}" in said, done) == (True, "download")


def test_a_folder_needs_no_download(hub, tmp_path):
    (tmp_path / "config.json").write_text("{}")
    with pytest.raises(benchbed.InputError, match=r"no model\.safetensors"):
        loading.load(str(tmp_path))
    (tmp_path / "model.safetensors").write_text("")
    assert loading.load(str(tmp_path)) == str(tmp_path.resolve())
    with pytest.raises(benchbed.InputError, match="no folder"):
        loading.load(str(tmp_path / "absent"))
    assert hub.events == []


def test_a_failed_download_names_the_way_out(hub):
    def offline(name, allow_patterns):
        raise OSError

    hub.snapshot_download = offline
    with pytest.raises(benchbed.NotApplicable, match="set 'model' to a folder"):
        loading.load(NAME)
