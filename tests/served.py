"""A real `exactcrit serve` on a free port of 127.0.0.1."""

import signal
import subprocess
import tempfile
from contextlib import contextmanager
from types import SimpleNamespace

import httpx
import psutil
from support import EXACTCRIT


@contextmanager
def served(*options, command=EXACTCRIT, token=None, **popen):
    """On leaving, it gets Ctrl-C, and must end well and leave no process behind."""
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(
            [*command, "serve", *map(str, options), "--port", "0"],
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            **popen,
        ) as process,
    ):

        def log():
            errors.seek(0)
            return errors.read()

        try:
            first = process.stdout.readline()
            assert first.startswith("Serving http://127.0.0.1:"), log()
            address, family = first.split()[1].rstrip("/"), psutil.Process(process.pid)
            shown = {"Authorization": f"Bearer {token}"} if token else {}
            with httpx.Client(base_url=address, timeout=120, trust_env=False, headers=shown) as client:
                yield SimpleNamespace(
                    address=address, get=client.get, post=client.post, log=log, process=process, workers=family.children
                )
            if process.poll() is None:
                workers = family.children()
                process.send_signal(signal.SIGINT)
                assert process.wait(60) == 0, log()
                assert not any(each.is_running() for each in workers)
            assert "Traceback" not in log()
        finally:
            process.kill()
