"""`download`, against a server on loopback. Every call names it, so none reaches the network."""

import fcntl
import re
import shutil
import ssl
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from file_server import Handler, serving_release
from urllib3.util import retry

from pta_ringdown.formats.releases.download import download_release
from pta_ringdown.formats.releases.registry import (
    CLOCK_FOLDER,
    PinnedFile,
    public_release,
    release_names,
)

FILES = {
    "J0001+00/J0001+00.par": b"PSRJ J0001+00\n",
    "J0001+00/tims/a b#1.tim": b"FORMAT 1\n" * 500,
    "clockfiles/gps2utc.clk": b"# UTC(GPS) UTC\n",
}
TIM = "J0001+00/tims/a b#1.tim"


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serving_release("mock+", FILES, tmp_path / "registry", monkeypatch) as running:
        yield running


@pytest.fixture
def download(run, server):
    return lambda *more, name="mock+": run("download", name, "--mirror", server.url, *more)


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds that urllib3 would have slept."""
    slept = []
    monkeypatch.setattr(retry, "time", SimpleNamespace(sleep=slept.append, time=lambda: 0))
    return slept


def contents(folder):
    files = filter(Path.is_file, Path(folder).rglob("*"))
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def test_a_release_arrives_whole_and_is_fetched_only_once(download, server):
    status, out, err = download("--output", "my data", name="MOCK+")
    assert (status, out, contents("my data")) == (0, "my data\n", FILES)
    assert "its makers" in err and "--clock-dir 'my data/clockfiles'" in err
    status, cached, _ = download()
    assert (status, contents(cached.strip())) == (0, FILES)
    assert sorted(server.requests) == sorted(FILES)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda server: server.cut_off.add(TIM), "cut off"),
        (lambda server: server.files.update({TIM: FILES[TIM].lower()}), "pinned checksum"),
        (lambda server: server.files.pop(TIM), "answered 404"),
    ],
    ids=["cut off", "corrupt", "missing"],
)
def test_a_failure_gives_one_line_and_no_folder_and_then_resumes(download, server, fault, cause):
    cached = Path(download()[1].strip())
    (cached / TIM).write_bytes(b"damaged on disk")
    fault(server)
    error, out, err = download("--output", "release")  # `sys.exit` prints such a status
    assert (out, err, error.count("\n")) == ("", "", 0)
    assert re.search(cause, error) and "a%20b%231.tim" in error
    assert not Path("release").exists() and not cached.exists()
    server.files, server.cut_off, server.requests = dict(FILES), set(), []
    assert download("--output", "release")[0] == 0
    assert (contents("release"), contents(cached), server.requests) == (FILES, FILES, [TIM])


def test_passing_faults_are_tried_again_after_the_right_waits(download, server, waits):
    server.refusals[TIM] = [(500, {}), (502, {}), (429, {"Retry-After": "7"}), (503, {})]
    assert (download("--output", "release")[0], contents("release")) == (0, FILES)
    assert waits == [2, 7, 8]


@pytest.mark.parametrize(
    ("status", "headers", "tries", "cause"),
    [
        (429, {}, 6, r"rate limit is reached \(429\). Wait"),
        (429, {"Retry-After": "3600"}, 1, "rate limit .* wait 3600 s"),
        (403, {"X-RateLimit-Remaining": "0"}, 1, "rate limit"),
        (503, {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}, 1, "503. It asks to wait until"),
        (500, {}, 6, "answered 500"),
        (407, {}, 1, "a proxy"),
    ],
)
def test_a_lasting_refusal_is_named(download, server, status, headers, tries, cause):
    server.refusals[TIM] = [(status, headers)] * 10
    assert re.search(cause, download()[0]) and server.requests.count(TIM) == tries


def test_a_proxy_that_refuses_is_named(run, server, monkeypatch):
    monkeypatch.setenv("https_proxy", server.url)  # it knows no CONNECT
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    assert "a proxy" in run("download", "mock+", "--mirror", server.url.replace("http", "https"))[0]


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl for a certificate")
def test_an_unknown_certificate_is_named_and_the_advice_works(run, server, waits, monkeypatch):
    make = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out own.pem -subj /CN=test"
    subprocess.run([*make.split(), "-addext", "subjectAltName=IP:127.0.0.1"], check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("own.pem", "key.pem")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as secure:
        for name in ("files", "cut_off", "requests", "refusals"):
            setattr(secure, name, getattr(server, name))
        secure.socket = context.wrap_socket(secure.socket, server_side=True)
        threading.Thread(target=secure.serve_forever, args=[0.01], daemon=True).start()
        command = "download", "mock+", "--mirror", f"https://127.0.0.1:{secure.server_port}"
        refusal = run(*command)[0]
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", "own.pem")
        status = run(*command)[0]
        secure.shutdown()
    assert re.search("certificate.*REQUESTS_CA_BUNDLE", refusal) and (status, waits) == (0, [])


@pytest.mark.parametrize("names", [(None, None), ("a", "b"), ("a", "a")])
def test_two_downloads_at_once_both_succeed(server, tmp_path, monkeypatch, names):
    meeting, lock = threading.Barrier(2, timeout=20), fcntl.flock
    monkeypatch.setattr(fcntl, "flock", lambda *arguments: (meeting.wait(), lock(*arguments)))

    def into(name):
        return download_release(public_release("mock+"), name and tmp_path / name, server.url)

    with ThreadPoolExecutor(2) as pool:
        assert [contents(folder) for folder in pool.map(into, names)] == [FILES, FILES]
    assert sorted(server.requests) == sorted(FILES)


def test_j0437_is_offered_by_its_git_blob_and_said_to_be_untried():
    plain, extended = public_release("ppta-dr3"), public_release("PPTA-DR3+J0437")
    assert extended.name in plain.caveat and "untried" in extended.caveat
    assert extended.files[:-3] == plain.files and extended.credit == plain.credit
    assert all("J0437-4715" in x.path and x.kind == "git_blob" for x in extended.files[-3:])
    # From `echo hello | git hash-object --stdin`.
    hello = PinnedFile("", "", "git_blob", "ce013625030ba8dba906f756967f9e9ca394464a")
    assert hello.matches(b"hello\n") and not hello.matches(b"hello")


def test_bad_requests_are_refused_before_any_is_sent(download, run, server):
    Path("taken").mkdir()
    Path("taken/notes.txt").write_text("mine")
    assert "exists already" in download("--output", "taken")[0]
    assert "no release 'other'. Use mock+" in download(name="other")[0]
    assert "must start with" in run("download", "mock+", "--mirror", "a/folder")[0]
    assert (server.requests, contents("taken")) == ([], {"notes.txt": b"mine"})


def test_without_a_cache_it_needs_an_output(download, monkeypatch):
    monkeypatch.setattr("pta_ringdown.formats.releases.download.cache_folder", lambda name: None)
    assert "--output" in download()[0]
    assert (download("--output", "release")[0], contents("release")) == (0, FILES)


@pytest.mark.parametrize("name", release_names())
def test_each_release_is_pinned_and_has_its_noise_and_clocks(name):
    files = public_release(name).files
    paths = [Path(file.path) for file in files]
    assert len(set(paths)) == len(paths)
    assert all(re.match(r"[^/]+/[^/]+/[0-9a-f]{40}/", file.source) for file in files)
    if all(path.suffix == ".feather" for path in paths):  # which hold their noise values
        assert len(paths) == 67
        return
    assert Path(CLOCK_FOLDER, "gps2utc.clk") in paths
    pulsars = {path.stem for path in paths if path.suffix == ".par"}
    noise = {path.name.partition("_")[0] for path in paths if path.name.endswith("noise.json")}
    assert len(pulsars) >= 25 and pulsars == noise


@pytest.mark.parametrize(
    ("name", "folder", "least"),
    [("epta-dr2new+", "data/releases/epta_dr2", 61), ("nanograv-15yr", "data/ng15_sample", 10)],
)
def test_the_checksums_are_those_of_independent_copies(shared, name, folder, least):
    copies = shared(folder)
    files = [x for x in public_release(name).files if (copies / x.path).exists()]
    assert len(files) >= least
    assert [x.path for x in files if not x.matches((copies / x.path).read_bytes())] == []
