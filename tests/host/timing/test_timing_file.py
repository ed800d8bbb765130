import codecs
import getpass
import json
import socket

import pytest

from benchbed import InputError
from benchbed._timing.environment import anonymous
from benchbed._timing.record import Growth, Timed
from benchbed._timing.timing_file import read_timings, write_timings
from support.timings import timings


@pytest.fixture
def file(tmp_path):
    write_timings(tmp_path / "timing.json", timings())
    return tmp_path / "timing.json"


def test_what_is_written_is_read(tmp_path):
    written = timings({"größe [1, 2]": 0.01})
    written.estimators["other"] = Timed("n/a", "takes at most 3 sites")
    written.growth = [Growth("other", "sensors", "ok", "", {"fit": 9.5}, {"fit": 0.25})]
    write_timings(tmp_path / "a.json", written)
    read = read_timings(tmp_path / "a.json")
    assert (read.job, read.machine, read.growth) == (written.job, written.machine, written.growth)
    assert read.estimators["other"] == written.estimators["other"]
    ours, theirs = (run.estimators["größe [1, 2]"].cases["steady"][3] for run in (read, written))
    assert ours.wall == pytest.approx(theirs.wall, rel=1e-4)
    assert (ours.own, ours.yardstick) == pytest.approx((theirs.own, theirs.yardstick), rel=1e-4)


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16")])
def test_a_file_saved_on_windows_reads_the_same(file, mark, encoding):
    before = read_timings(file)
    file.write_bytes(mark + file.read_text().replace("\n", "\r\n").encode(encoding))
    assert read_timings(file) == before


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content.pop("benchbed"), "not written by"),
        (lambda content: content["benchbed"].update(format=2), "format 2"),
        (lambda content: content["benchbed"].pop("job"), "lacks 'job'"),
        (lambda content: content["benchmarks"][0]["stats"]["data"].pop(), "incomplete"),
        (lambda content: content["benchmarks"][0]["extra_info"].update(own=[0] * 6), "positive"),
        (lambda content: content["benchmarks"][0]["extra_info"].update(cpu=[float("nan")] * 6), "nan"),
        (lambda content: content["machine_info"]["cpu"].update(brand_raw=None), "name"),
        (lambda content: content.update(benchmarks=3), "damaged"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(file, damage, message):
    content = json.loads(file.read_text())
    damage(content)
    file.write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        read_timings(file)


def test_a_file_cut_short_is_refused(file):
    file.write_bytes(file.read_bytes()[:900])
    with pytest.raises(InputError, match="is not JSON"):
        read_timings(file)


def test_messages_lose_folders_and_names(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "lab-7")
    monkeypatch.setattr(getpass, "getuser", lambda: "ada")
    message = "No file '/home/ada/my models/w.npy' for ada on lab-7; adapt 3 m/s, n/a"
    assert anonymous(message) == "No file 'w.npy' for USER on HOST; adapt 3 m/s, n/a"
