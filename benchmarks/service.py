"""`exactcrit serve` on the standard store, over loopback."""

import asyncio
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from http.client import HTTPConnection
from itertools import cycle, islice, repeat
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import psutil

from benchmarks.measure import duration, report, seconds
from benchmarks.standard import KEY_NAMES, random_keys, swept

_CLIENTS = 32
_REQUESTS = 100_000
_ROUNDS = 7
_ROUND = 3_000
_LONG = "/api/table?n=20000:22000&k=1:20", "/api/table?n=30000:32000&k=1:20"


def measure(folder: Path) -> None:
    with serving(swept(folder)[0]) as (port, server):
        asyncio.run(_measure(port, server))


@contextmanager
def serving(store: Path) -> Iterator[tuple[int, psutil.Process]]:
    """Start a server with two workers, and give its port and its process."""
    command = [sys.executable, "-m", "lookup.cli", "serve", "--store", str(store), "--port", "0", "--workers", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            port = urlsplit(server.stdout.readline().split()[1]).port
            assert port
            yield port, psutil.Process(server.pid)
        finally:
            server.terminate()


async def _measure(port: int, server: psutil.Process) -> None:
    keys = [f"/api/critical?{urlencode(dict(zip(KEY_NAMES, key, strict=True)))}" for key in random_keys(_REQUESTS)]
    hits = cycle(keys)
    await _times(port, islice(hits, 10_000))  # reads the store into memory

    rounds = [
        (await _rate(port, islice(hits, _ROUND)), await _rate(port, repeat("/api/health", _ROUND)))
        for _ in range(_ROUNDS)
    ]
    ours, empty = map(statistics.median, zip(*rounds, strict=True))
    share = 100 * statistics.median(hit / health for hit, health in rounds)
    detail = f"{ours:,.0f} a second; `/api/health` {empty:,.0f}"
    report(f"the service: random hits from {_CLIENTS} clients", detail, share, "% of the rate", least=70)

    before = server.memory_info().rss
    idle = _slowest_percent(await _times(port, iter(keys)))
    after = server.memory_info().rss
    detail = f"{before / 1e6:.1f} MB before, {after / 1e6:.1f} MB after"
    report(f"its memory over {_REQUESTS:,} hits", detail, after / before, "× as much", most=1.05)

    long = [asyncio.create_task(_times(port, iter([address]))) for address in _LONG]
    await asyncio.sleep(8)  # the workers start
    busy = _slowest_percent(await _times(port, islice(hits, 20_000)))
    misses = [seconds(partial(_miss, port, n)) for n in range(101, 111)]
    await asyncio.sleep(0.1)
    if any(each.done() for each in long):
        raise SystemExit("the long computations did not run throughout")
    detail = f"{duration(busy)}, and no error; without them {duration(idle)}"
    report("their 99th percentile beside two long computations", detail, busy / idle, "× the time", most=10)
    detail = f"the slowest of ten; their median is {duration(statistics.median(misses))}"
    report("a small miss beside them", detail, 1e3 * max(misses), " ms", most=1_000)


def _miss(port: int, n: int) -> None:
    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", f"/api/critical?n={n}&k=2")
        if b'"source": "computed"' not in (body := connection.getresponse().read()):
            raise SystemExit(f"a miss was answered with {body!r}")


def _slowest_percent(times: Sequence[float]) -> float:
    return statistics.quantiles(times, n=100)[-1]


async def _rate(port: int, addresses: Iterator[str]) -> float:
    started = time.perf_counter()
    return len(await _times(port, addresses)) / (time.perf_counter() - started)


async def _times(port: int, addresses: Iterator[str]) -> list[float]:
    """Each client asks again as soon as it is answered. A library's client would be slower than the server."""
    times = []

    async def client() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        try:
            for address in addresses:
                started = time.perf_counter()
                writer.write(f"GET {address} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n\r\n".encode())
                head = await reader.readuntil(b"\r\n\r\n")
                body = await reader.readexactly(int(head.partition(b"content-length: ")[2].split()[0]))
                times.append(time.perf_counter() - started)
                if not head.startswith(b"HTTP/1.1 200") or b'"source": "computed"' in body:
                    raise SystemExit(f"{address} was answered with {body!r}")
        finally:
            writer.close()

    await asyncio.gather(*(client() for _ in range(_CLIENTS)))
    return times
