import base64
import contextlib
import ctypes
import hashlib
import mimetypes
import shutil
import socket
import ssl
import subprocess
import sys
import threading

import pytest

from phonomark._model.errors import PhonomarkError
from phonomark._services.bedside import put_request, upload, upload_queue
from phonomark._services.bedside.upload import Server, UploadError, checked_url, token_from_environment
from phonomark._services.bedside.upload_queue import Outbox, Uploader
from tests.upload_server import Handler, Site, serving
from tests.waiting import wait_until

TOKEN = "test-token-5f2c"
AUDIO, REPORT = bytes(range(256)) * 1000, b"<p>report</p>"
LONG_AUDIO = bytes(range(256)) * 2**15
SHA256 = "ab" * 32
EXPECTED = {"/ward/abababababab-bed #4 心音%.wav": AUDIO, "/ward/abababababab-report.html": REPORT}


@pytest.fixture
def site():
    with serving() as site:
        yield site


@pytest.fixture(scope="module")
def certified(tmp_path_factory):
    """A server's TLS settings for loopback, and the file of its self-signed certificate."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl to make a certificate")
    folder = tmp_path_factory.mktemp("tls")
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test"
    uses = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "extendedKeyUsage=serverAuth"]
    uses += ["-addext", "basicConstraints=critical,CA:TRUE"]
    (settings := folder / "openssl.cnf").write_text("[req]\ndistinguished_name = req\n")  # Windows builds bring none.
    files = ["-config", settings, "-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *request.split(), *uses, *files], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    return tls, certificate


def outbox_for(site, tmp_path):
    return Outbox(tmp_path, Server(checked_url(site.url), TOKEN))


def packed(site, tmp_path):
    """Queue a parcel, and delete the originals."""
    outbox, files = outbox_for(site, tmp_path), [tmp_path / name.partition("-")[2] for name in EXPECTED]
    for file, content in zip(files, EXPECTED.values(), strict=True):
        file.write_bytes(content)
    assert outbox.add(SHA256, files, lambda: True)
    for file in files:
        file.unlink()
    return outbox


def restart_and_send(site, tmp_path):
    """Return why the parcel could not be sent, or None."""
    outbox = outbox_for(site, tmp_path)
    try:
        outbox.send(*outbox.waiting(), lambda name: None)
    except UploadError as error:
        return str(error)
    assert (outbox.waiting(), outbox.knows(SHA256)) == ([], True)
    return None


def assert_arrived_once_and_whole(site):
    assert (site.files, site.stored) == (EXPECTED, list(EXPECTED))


@pytest.fixture
def no_network(monkeypatch):
    for name in ("socket", "getaddrinfo", "gethostbyname"):
        monkeypatch.setattr(socket, name, lambda *_: pytest.fail("the check must not touch the network"))


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("http://clinic.invalid/in", "needs https"),
        ("http://192.0.2.1/in", "needs https"),
        ("http://127.0.0.1.invalid/in", "needs https"),
        ("http://localhost.invalid/in", "needs https"),
        ("https://nurse:secret@clinic.invalid/in", "no password"),
        ("https://clinic.invalid/in?key=secret", "no password"),
        ("ftp://clinic.invalid/in", "must begin with https"),
        ("clinic.invalid/in", "must begin with https"),
        ("", "must begin with https"),
        ("https://clinic.invalid:port/", "not a valid"),
    ],
)
def test_an_unsafe_address_is_refused_by_its_text_alone(no_network, url, cause):
    with pytest.raises(PhonomarkError, match=cause) as refusal:
        checked_url(url)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize("host", ["https://clinic.invalid", "http://localhost:81", "http://127.0.0.1", "http://[::1]"])
def test_https_and_loopback_are_accepted(no_network, host):
    assert checked_url(f"{host}/ward 4/a%20b/").geturl() == f"{host}/ward%204/a%20b"


def test_a_token_is_trimmed_and_a_broken_one_refused_unseen(monkeypatch):
    monkeypatch.setenv("PHONOMARK_TOKEN", f"{TOKEN}\n")
    assert token_from_environment() == TOKEN
    monkeypatch.setenv("PHONOMARK_TOKEN", f"{TOKEN}\nmore")
    with pytest.raises(PhonomarkError) as refusal:
        token_from_environment()
    assert TOKEN not in str(refusal.value)


def test_files_arrive_in_order_with_token_and_digest_and_the_token_is_not_stored(site, tmp_path):
    outbox = packed(site, tmp_path)
    assert all(TOKEN.encode() not in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert TOKEN not in repr(vars(outbox))
    assert restart_and_send(site, tmp_path) is None
    assert_arrived_once_and_whole(site)
    (_, _, headers), _ = site.requests
    assert headers["Authorization"] == f"Bearer {TOKEN}"
    assert headers["Content-Digest"] == f"sha-256=:{base64.b64encode(hashlib.sha256(AUDIO).digest()).decode()}:"
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize("is_conditional", [False, True])
@pytest.mark.parametrize("fault", [500, 503, 429, 401, "lose the reply", "keep a part", "babble"])
@pytest.mark.parametrize("files_before", [0, 1])
def test_after_any_fault_and_a_restart_all_arrives_once(site, tmp_path, fault, files_before, is_conditional):
    packed(site, tmp_path)
    site.faults, site.is_conditional = [None] * files_before + [fault], is_conditional
    assert TOKEN not in restart_and_send(site, tmp_path)
    assert restart_and_send(site, tmp_path) is None
    assert_arrived_once_and_whole(site)


def test_a_lost_reply_from_a_server_without_head_is_settled_by_the_conditional_put(site, tmp_path):
    packed(site, tmp_path)
    site.faults, site.head_status, site.is_conditional = ["lose the reply"], 501, True
    assert "no valid answer" in restart_and_send(site, tmp_path)
    assert restart_and_send(site, tmp_path) is None
    assert_arrived_once_and_whole(site)


def test_a_file_is_not_sent_again_while_the_server_is_too_busy_to_say(site, tmp_path):
    packed(site, tmp_path)
    site.faults, site.head_status = ["lose the reply"], 503
    restart_and_send(site, tmp_path)
    assert "503" in restart_and_send(site, tmp_path)
    site.head_status = None
    assert restart_and_send(site, tmp_path) is None
    assert_arrived_once_and_whole(site)


@pytest.mark.parametrize("status", [301, 307])
def test_a_redirect_is_not_followed(site, tmp_path, status):
    packed(site, tmp_path)
    with serving() as other:
        site.faults, site.redirect_url = [status], other.url
        assert "redirects are not followed" in restart_and_send(site, tmp_path)
        assert other.requests == []


def test_another_address_gets_nothing_that_was_queued_for_this_one(site, tmp_path):
    packed(site, tmp_path)
    with contextlib.closing(Site()) as other:
        outbox = outbox_for(other, tmp_path)
    assert (outbox.waiting(), outbox.knows(SHA256), outbox.waiting_elsewhere()) == ([], False, 1)


def test_a_recording_that_changed_while_it_was_packed_is_not_queued(site, tmp_path):
    (tmp_path / "a.wav").write_bytes(AUDIO)
    outbox = outbox_for(site, tmp_path)
    assert not outbox.add(SHA256, [tmp_path / "a.wav"], lambda: False)
    assert not outbox.knows(SHA256)


def test_a_refused_parcel_is_told_once_and_holds_up_no_other(site, tmp_path, monkeypatch):
    monkeypatch.setattr(upload_queue, "_FIRST_PAUSE_S", 0.001)
    monkeypatch.setattr(upload_queue, "_LONGEST_PAUSE_S", 0.001)
    (tmp_path / "huge.wav").write_bytes(AUDIO)
    outbox_for(site, tmp_path).add("00" * 32, [tmp_path / "huge.wav"], lambda: True)
    outbox, complaints = packed(site, tmp_path), []
    site.refused = {"huge.wav": 413}
    with contextlib.closing(Uploader(outbox, lambda line: None, complaints.append)):
        wait_until(lambda: len(site.requests) > 10)
    assert_arrived_once_and_whole(site)
    assert ["413" in line for line in complaints] == [True]
    assert len(outbox.waiting()) == 1


def test_https_sends_nothing_until_the_certificate_is_trusted(tmp_path, monkeypatch, certified):
    tls, certificate = certified
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    with serving(tls) as site:
        packed(site, tmp_path)
        assert "certificate is not trusted" in restart_and_send(site, tmp_path)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "gone.pem"))
        assert "gone.pem, which is no readable" in restart_and_send(site, tmp_path)
        assert site.requests == []
        if sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
            pytest.skip("Wine 8 cannot check a certificate against a program's own authorities")
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert restart_and_send(site, tmp_path) is None
    assert_arrived_once_and_whole(site)


def test_https_to_a_port_that_speaks_plain_http_is_told_as_that(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def answer():
            with listener.accept()[0] as connection, contextlib.suppress(OSError):
                connection.sendall(b"HTTP/1.0 400 Bad Request\r\n\r\n")
                while connection.recv(4096):
                    pass

        threading.Thread(target=answer, daemon=True).start()
        with pytest.raises(UploadError, match="does this address speak HTTPS"):
            Server(checked_url(f"https://127.0.0.1:{listener.getsockname()[1]}"), TOKEN).has("a.wav", 1)


def test_the_systems_authorities_count_where_python_has_none_as_on_a_mac(tmp_path, monkeypatch, certified):
    tls, certificate = certified

    @contextlib.contextmanager
    def keychain(context):
        context.load_verify_locations(certificate)
        yield

    monkeypatch.setattr(ssl.SSLContext, "load_default_certs", lambda *_: None)
    monkeypatch.setattr(sys.modules["truststore._api"], "_configure_context", keychain)
    monkeypatch.setattr(sys.modules["truststore._api"], "_verify_peercerts_impl", lambda *_, **__: None)
    with serving(tls) as site:
        packed(site, tmp_path)
        assert restart_and_send(site, tmp_path) is None


@pytest.fixture
def large_over_https(tmp_path, monkeypatch, certified):
    """A site, with 8 MB waiting for it: more than the network's buffers take."""
    monkeypatch.setattr(upload, "tls_context", lambda: ssl.create_default_context(cafile=certified[1]))
    monkeypatch.setattr(put_request, "_CONTINUE_WAIT_S", 0.05)
    (tmp_path / "long.wav").write_bytes(LONG_AUDIO)
    with serving(certified[0]) as site:
        outbox_for(site, tmp_path).add(SHA256, [tmp_path / "long.wav"], lambda: True)
        yield site


@pytest.mark.parametrize(("status", "advice"), [(401, "check PHONOMARK_TOKEN"), (413, "limit on the size")])
@pytest.mark.parametrize("protocol", ["HTTP/1.0", "HTTP/1.1"])
@pytest.mark.parametrize("read_bytes", [0, 100_000])
def test_an_early_refusal_of_a_large_file_is_told_as_what_it_is(
    large_over_https, tmp_path, status, advice, protocol, read_bytes
):
    site = large_over_https
    site.unread_status, site.protocol, site.read_before_refusing = status, protocol, read_bytes
    problem = restart_and_send(site, tmp_path)
    if sys.platform == "linux":  # Elsewhere, a server that hangs up on unread data may wipe out its own answer.
        assert f"answered {status}" in problem
        assert advice in problem
    assert "cannot be reached" not in problem
    site.unread_status = None
    assert restart_and_send(site, tmp_path) is None
    assert list(site.files.values()) == [LONG_AUDIO]


def test_a_wait_that_ends_on_the_clocks_tick_means_no_answer_yet():
    class Tls(socket.socket):
        def recv(self, _size):
            raise ssl.SSLWantReadError

    with Tls() as connection:
        assert put_request._AnswerReader(connection).receive(0) is False


def test_a_success_that_comes_before_the_file_is_through_is_not_believed(large_over_https, tmp_path):
    large_over_https.unread_status = 201
    assert restart_and_send(large_over_https, tmp_path) is not None
    assert len(outbox_for(large_over_https, tmp_path).waiting()) == 1


def test_a_server_that_will_not_be_asked_first_gets_the_file_unasked(large_over_https, tmp_path, monkeypatch):
    monkeypatch.setattr(put_request, "_CONTINUE_WAIT_S", 60)
    large_over_https.refuses_expect = True
    assert restart_and_send(large_over_https, tmp_path) is None
    assert [headers["Expect"] for _, _, headers in large_over_https.requests] == ["100-continue", None]


@pytest.mark.parametrize(
    ("header", "expected_s"),
    [("120", 120), ("9" * 400, 3600), ("soon", 0), ("-5", 0), ("Sun, 06 Nov 1994 08:49:37 GMT", 0), (None, 600)],
)
def test_retry_after_is_read_as_seconds_or_as_a_date_by_the_servers_clock(
    site, tmp_path, monkeypatch, header, expected_s
):
    monkeypatch.setattr(Handler, "date_time_string", lambda _: "Wed, 01 Jan 2020 10:00:00 GMT")
    site.faults, site.extra_headers = [429], {"Retry-After": header or "Wed, 01 Jan 2020 10:10:00 GMT"}
    outbox = packed(site, tmp_path)
    with pytest.raises(UploadError) as refusal:
        outbox.send(*outbox.waiting(), lambda name: None)
    assert refusal.value.retry_after_s == expected_s


def test_the_uploader_waits_as_long_as_the_server_asked_even_if_more_arrives(site, tmp_path, monkeypatch):
    waits_s, wait = [], threading.Event.wait
    monkeypatch.setattr(
        threading.Event, "wait", lambda event, timeout=None: waits_s.append((event, timeout)) or wait(event, timeout)
    )
    site.faults, site.extra_headers = [503], {"Retry-After": "1800"}
    with contextlib.closing(Uploader(packed(site, tmp_path), print, print)) as uploader:
        wait_until(lambda: 1800 in dict(waits_s).values())
        uploader.wake()
        (event,) = (event for event, timeout in waits_s if timeout == 1800)
        assert not event.is_set()
    assert len(site.requests) == 1


def test_content_types_do_not_come_from_the_windows_registry(site, tmp_path, monkeypatch):
    monkeypatch.setattr(mimetypes, "guess_type", lambda *_: ("application/vnd.ms-excel", None))
    types = {"a.WAV": "audio/wav", "a.csv": "text/csv", "a.html": "text/html", "a.dat": "application/octet-stream"}
    for name in types:
        (tmp_path / name).touch()
    outbox_for(site, tmp_path).add(SHA256, [tmp_path / name for name in types], lambda: True)
    assert restart_and_send(site, tmp_path) is None
    assert [headers["Content-Type"] for _, _, headers in site.requests] == list(types.values())


def test_the_queue_adds_at_most_60_characters_to_a_path_however_long_the_names(site, tmp_path):
    """Windows limits a path to 260."""
    files = [tmp_path / f"{'long ' * 20}{number}.wav" for number in range(12)]
    for file in files:
        file.write_bytes(file.name.encode())
    outbox_for(site, tmp_path).add(SHA256, files, lambda: True)
    site.faults = [None] * 11 + [500]
    restart_and_send(site, tmp_path)
    assert max(len(str(path)) for path in (tmp_path / ".uploads").rglob("*")) - len(str(tmp_path)) <= 60
    assert restart_and_send(site, tmp_path) is None
    assert site.stored == [f"/ward/abababababab-{file.name}" for file in files]


@pytest.mark.parametrize("first_had_arrived", [False, True])
def test_the_queue_that_version_1_0_0_left_is_delivered_and_remembered(site, tmp_path, first_had_arrived):
    queue = tmp_path / ".uploads" / hashlib.sha256(site.url.encode()).hexdigest()[:16]
    (queue / "sent" / ("cd" * 32)).mkdir(parents=True)
    for slot, (name, content) in enumerate(EXPECTED.items()):
        (queue / "waiting" / SHA256 / str(slot)).mkdir(parents=True)
        (queue / "waiting" / SHA256 / str(slot) / name.removeprefix("/ward/")).write_bytes(content)
    if first_had_arrived:
        (queue / "waiting" / SHA256 / "0" / ".begun").touch()
        site.stored.append(next(iter(EXPECTED)))
        site.files[site.stored[0]] = AUDIO
    outbox = outbox_for(site, tmp_path)
    assert outbox.knows(SHA256)
    assert outbox.knows("cd" * 32)
    assert restart_and_send(site, tmp_path) is None
    assert_arrived_once_and_whole(site)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
