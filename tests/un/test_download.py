"""Downloads are tested against a loopback server only."""

import hashlib
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from lotka import InputError, un
from lotka.un.download import state
from lotka.un.revisions import REVISIONS, Download

pytest.importorskip("pooch")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix("/owner/commit/")
        self.server.requests.append(name)
        content, fault = self.server.files[name], self.server.faults.get(name)
        if fault == "absent":
            self.send_error(404)
            return
        if fault == "busy" and self.server.requests.count(name) == 1:
            self.send_error(503)
            return
        if fault == "trickle":
            self.wfile.write(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n")
            self.wfile.write(b"".join(b"1\r\n%c\r\n" % byte for byte in content) + b"0\r\n\r\n")
            return
        self.send_response(200)
        if fault != "endless":
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        try:
            while fault == "endless":
                self.wfile.write(content)
            self.wfile.write({"cut": content[:100], "corrupt": content[::-1]}.get(fault, content))
        except OSError:
            pass

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(made_up, monkeypatch):
    """Serves the invented data set, which stands in for the 2019 revision."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {path.name: path.read_bytes() for path in sorted(made_up.glob("wpp2019/*"))}
        server.requests, server.faults = [], {}
        server.url = f"http://127.0.0.1:{server.server_port}"
        files = {
            name: Download("owner/commit", hashlib.sha256(content).hexdigest(), len(content))
            for name, content in server.files.items()
        }
        monkeypatch.setitem(REVISIONS, 2019, replace(REVISIONS[2019], files=files))
        monkeypatch.setattr("lotka.un.download.HOST", server.url)
        monkeypatch.setattr("lotka.un.download._PAUSES", (0, 0))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_fetch_fills_the_cache_and_reports_progress(server, cache):
    received = {}
    folder = un.fetch(
        2019, mirror=server.url, progress=lambda name, n, _: received.update({name: n})
    )
    assert folder == cache / "wpp2019"
    assert contents(folder) == server.files
    assert received == {name: len(content) for name, content in server.files.items()}
    assert un.tables("South Korea", 2005, revision=2019).place.code == 410


def test_fetch_downloads_only_what_is_missing_or_damaged_in_the_cache(server):
    folder = un.fetch(2019, mirror=server.url)
    (folder / "tfr.txt").write_text("spoilt")
    (folder / "mxF.txt").unlink()
    server.requests.clear()
    un.fetch(2019, mirror=server.url)
    assert server.requests == ["mxF.txt", "tfr.txt"]
    assert contents(folder) == server.files


@pytest.mark.parametrize("in_cache", [True, False])
def test_a_folder_of_women_alone_still_works_and_is_completed(server, tmp_path, in_cache):
    where = {"data": None if in_cache else tmp_path / "mine"}
    folder = un.fetch(2019, mirror=server.url, **where)
    for name in ("mxM.txt", "popM.txt"):
        (folder / name).unlink()
    server.requests.clear()
    assert un.tables(900, 2005, revision=2019, **where).population.values[0] == 450
    with pytest.raises(InputError, match=r"lotka data fetch --revision 2019.* to add the men's"):
        un.tables(900, 2005, sex="male", revision=2019, **where)
    un.fetch(2019, mirror=server.url, **where)
    assert server.requests == ["mxM.txt", "popM.txt"]
    assert un.tables(900, 2005, sex="male", revision=2019, **where).population.values[0] == 468


@pytest.mark.parametrize("named_by", ["argument", "variable", "link in the cache"])
def test_fetch_keeps_a_users_edits_and_writes_nothing(
    server, made_up, cache, monkeypatch, named_by
):
    folder, data = made_up / "wpp2019", made_up if named_by == "argument" else None
    if named_by == "variable":
        monkeypatch.setenv("LOTKA_DATA", str(made_up))
    elif named_by == "link in the cache":
        cache.mkdir()
        (cache / "wpp2019").symlink_to(folder)
    (folder / "tfr.txt").write_text("my own figures")
    (folder / "mxF.txt").unlink()
    before = contents(folder)
    with pytest.raises(InputError, match=r"tfr\.txt\. Move them away"):
        un.fetch(2019, data=data, mirror=server.url)
    assert (contents(folder), server.requests) == (before, [])
    (folder / "tfr.txt").unlink()
    assert contents(un.fetch(2019, data=data, mirror=server.url)) == server.files


@pytest.mark.parametrize("fault", ["busy", "trickle"])
def test_a_server_that_is_busy_once_or_sends_small_chunks_will_do(server, fault):
    server.faults["mxF.txt"] = fault
    assert contents(un.fetch(2019, mirror=server.url)) == server.files


@pytest.mark.parametrize("empty", ["mirror", "data"])
def test_an_empty_argument_does_not_mean_the_default(server, empty):
    with pytest.raises(InputError, match=empty):
        un.fetch(2019, **{"mirror": server.url, empty: ""})
    assert server.requests == []


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("absent", "answered 404"),
        ("cut", "mxF.txt"),
        ("corrupt", "checksum"),
        ("endless", "checksum"),
    ],
)
def test_a_failed_download_leaves_the_cache_sound(server, cache, fault, message):
    server.faults["mxF.txt"] = fault
    with pytest.raises(InputError, match=message):
        un.fetch(2019, mirror=server.url)
    assert contents(cache / "wpp2019") == {"UNlocations.txt": server.files["UNlocations.txt"]}
    server.faults.clear()
    assert contents(un.fetch(2019, mirror=server.url)) == server.files


def test_ctrl_c_leaves_no_part_of_a_file(server, cache):
    def interrupt(*progress):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        un.fetch(2019, mirror=server.url, progress=interrupt)
    assert contents(cache / "wpp2019") == {}


def test_a_folder_that_cannot_be_made_is_named(server, cache):
    cache.write_text("a file in the way")
    with pytest.raises(InputError, match="Cannot write to"):
        un.fetch(2019, mirror=server.url)


@pytest.mark.parametrize("revision", REVISIONS.values(), ids=REVISIONS)
def test_the_pinned_checksums_are_those_of_the_real_files(shared, revision):
    for name, download in revision.files.items():
        path = revision.folder(shared / "data") / name
        assert (state(path, download), path.stat().st_size) == ("sound", download.size)
