"""The manual's example for nginx, in front of the service."""

import json
import re
import shutil
import socket
import subprocess
from contextlib import contextmanager
from urllib.parse import urljoin

import httpx
import pytest
from support import ROOT, wait_until

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not NGINX, reason="nginx is not installed")]

[EXAMPLE] = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs" / "service.md").read_text("utf-8"), re.DOTALL)
MICE = {"file": ("mice.csv", (ROOT / "docs" / "examples" / "mice.csv").read_bytes())}
# The manual's example, and the two changes to it that its text names.
VARIANTS = {
    "as shown": ("/exactcrit/", EXAMPLE),
    "at the root": ("/", EXAMPLE.replace("location /exactcrit/", "location /")),
    "without the port": ("/exactcrit/", EXAMPLE.replace("$http_host", "$host")),
}


def is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def nginx(locations, folder):
    """One process, which reads and writes nothing outside the folder."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = " ".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}\n"
        f"http {{ access_log off; {temporary} server {{ listen 127.0.0.1:{port};\n{locations} }} }}"
    )
    with subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            wait_until(lambda: process.poll() is not None or is_listening(port))
            assert process.poll() is None
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


@pytest.fixture(params=VARIANTS)
def client(request, cramped, tmp_path):
    """Like a browser that has followed a link with the token."""
    prefix, locations = VARIANTS[request.param]
    with (
        nginx(locations.replace("http://127.0.0.1:8750", cramped.address), tmp_path) as origin,
        httpx.Client(base_url=origin + prefix, trust_env=False, follow_redirects=True, timeout=120) as client,
    ):
        assert client.get("?token=sesame").url == origin + prefix
        assert [cookie.path for cookie in client.cookies.jar] == [prefix.rstrip("/") or "/"]
        client.headers["Origin"] = origin
        yield client


def test_pages_uploads_warnings_and_refusals_pass_through(client):
    base = str(client.base_url)
    pages = [client.get(address) for address in ("", "?n0=12&n=9&k=2&alpha=", "table/", "table?n=9", "analyze")]
    pages += [client.get(address) for address in ("compare", "lookup", "plan", "help")]
    assert [page.status_code for page in pages] == [200] * 9
    assert pages[1].url == f"{base}?n0=12&n=9&k=2"
    pages.append(client.get("no/such/page"))
    links = {
        urljoin(str(page.url), link)
        for page in pages
        for link in re.findall(r'(?:href|src|action)="(?!data:|#)([^"]*)"', page.text)
    }
    assert all(link.startswith(base) for link in links)
    assert {f"{base}page.css", f"{base}api/openapi.json"} < links
    for link in links:
        if "?" not in link:
            assert client.head(link).status_code == 200
    described = client.get("api/openapi.json")
    assert urljoin(str(described.url), described.json()["servers"][0]["url"]) == base

    assert client.post("api/analyze/many-to-one", files=MICE).json()["trials"]
    warned = client.post("api/analyze/novel?warn=40", content=b"group,value\ncontrol,1\ncontrol,2\na,4\na,6")
    *shown, others = json.loads(warned.headers["Exactcrit-Warnings"])
    assert shown and others == f"and {40 - len(shown)} more"
    assert sum(len(name) + len(value) + 4 for name, value in warned.headers.raw) < 3_000
    assert client.get("?alpha=&n=" + "9" * 5_000).status_code == 400  # too long an address to redirect to
    assert "alhpa" in client.post("api/analyze/trend?alhpa=1", content=bytes(2 << 20)).json()["error"]
    assert "20 MiB" in client.post("api/analyze/trend", content=bytes(21 << 20)).json()["error"]
    foreign = {"Origin": "http://127.0.0.1:1", "Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"}
    assert client.post("analyze", files=MICE, headers=foreign).status_code == 403
