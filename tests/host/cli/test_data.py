"""Every address here is a loopback socket that the test itself opened."""

import hashlib
import http.server
import os
import socket
import sys
import threading
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

import benchbed
from benchbed import _data
from benchbed._cli import data, main
from benchbed._download import download

CONTENT = {"one.bin": b"1" * 200_000, "two.bin": b"second"}


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.rpartition("/")[2]
        self.server.asked.append(self.path)
        fault = (self.server.faults.get(name) or [None]).pop(0)
        if isinstance(fault, int):
            self.send_error(fault)
            return
        body = CONTENT[name]
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({"cut": body[: len(body) // 2], "wrong": b"x" * len(body), None: body}[fault])

    def log_message(self, *arguments): ...


@pytest.fixture(autouse=True)
def server(monkeypatch):
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.faults, server.url = [], {}, f"http://127.0.0.1:{server.server_port}"
        files = {
            name: _data.DataFile(f"{server.url}/{name}", hashlib.sha256(body).hexdigest(), "A. Maker", "MIT")
            for name, body in CONTENT.items()
        }
        for module in (data, _data):
            monkeypatch.setattr(module, "manifest", lambda: files)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=lambda seconds: None))
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BENCHBED_DATA", str(tmp_path / "data"))
    return tmp_path / "data"


def run(*arguments):
    return CliRunner().invoke(main, ["data", *arguments], catch_exceptions=False)


def held(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_fetch_gets_each_file_once_and_credits_it(server, folder):
    result = run("fetch")
    assert result.exit_code == 0 and "A. Maker" in result.output
    assert held(folder) == CONTENT
    assert benchbed.data_file("two.bin") == folder / "two.bin"
    assert run("fetch").exit_code == 0
    assert server.asked == ["/one.bin", "/two.bin"]


def test_fetch_takes_names_and_a_mirror(server, folder):
    assert run("fetch", "two.bin", "--mirror", f"{server.url}/copy/").exit_code == 0
    assert server.asked == ["/copy/two.bin"] and list(held(folder)) == ["two.bin"]


@pytest.mark.parametrize(
    ("arguments", "message"), [(["tow.bin"], "Did you mean 'two.bin'"), (["--mirror", "copy"], "http://")]
)
def test_bad_usage(arguments, message, server):
    result = run("fetch", *arguments)
    assert result.exit_code == 2 and message in result.output and not server.asked


@pytest.mark.parametrize("fault", [503, "cut", "wrong"])
def test_a_passing_fault_is_retried(fault, server, folder):
    server.faults["one.bin"] = [fault, fault]
    assert run("fetch").exit_code == 0
    assert held(folder) == CONTENT


@pytest.mark.parametrize(("fault", "message"), [(404, "404"), ("cut", "transfer"), ("wrong", "checksum")])
def test_a_lasting_fault_keeps_no_part_and_spares_the_other_files(fault, message, server, folder):
    server.faults["one.bin"] = [fault] * 3
    result = run("fetch")
    assert result.exit_code == 1 and message in result.output and "1 of 2" in result.output
    assert held(folder) == {"two.bin": CONTENT["two.bin"]}


def test_a_server_that_does_not_answer_ends_the_fetch(folder):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = run("fetch", "--mirror", f"http://127.0.0.1:{deaf.getsockname()[1]}")
    assert result.exit_code == 1 and result.output.count("no answer") == 1
    assert held(folder) == {}


def test_progress_is_reported_and_an_interrupt_keeps_nothing(server, tmp_path):
    entry, seen = data.manifest()["one.bin"], []

    def report(done, total):
        seen.append((done, total))
        if len(seen) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        download(entry.url, entry.sha256, tmp_path / "one.bin", report)
    assert 0 < seen[0][0] < seen[1][0] < seen[1][1] == 200_000
    assert not list(tmp_path.iterdir())


def test_a_damaged_file_is_reported_refused_and_replaced(folder):
    run("fetch")
    (folder / "two.bin").write_bytes(b"edited")
    result = run()
    assert result.exit_code == 1 and "damaged" in result.output
    with pytest.raises(benchbed.InputError, match="checksum"):
        benchbed.data_file("two.bin")
    run("fetch")
    assert held(folder) == CONTENT and run("status").exit_code == 0


def test_only_fetch_uses_the_network(server, folder):
    result = run()
    assert result.exit_code == 0 and "2 of 2 files are missing" in result.output
    with pytest.raises(benchbed.NotApplicable, match="benchbed data fetch"):
        benchbed.data_file("one.bin")
    assert not server.asked and not folder.exists()


def test_a_complete_folder_needs_neither_writing_nor_pooch(folder, monkeypatch):
    run("fetch")
    monkeypatch.setitem(sys.modules, "pooch", None)
    folder.chmod(0o555)
    changed = folder.stat().st_mtime_ns
    assert run("fetch").exit_code == 0
    assert folder.stat().st_mtime_ns == changed


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_an_incomplete_read_only_folder_is_refused_before_any_download(server, folder):
    folder.mkdir(mode=0o555)
    result = run("fetch")
    assert result.exit_code == 2 and "BENCHBED_DATA" in result.output and not server.asked


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    result = run("fetch")
    assert result.exit_code == 2 and "[data]" in result.output
