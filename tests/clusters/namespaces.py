"""Test hosts on one machine. Each is a network namespace, which no traffic leaves."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import pytest


def require(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    if os.geteuid() or missing:
        pytest.exit(f"the cluster tests need root{''.join(f', {each}' for each in missing)}; see docs/operations.md", 1)


class Host:
    """It has loopback alone, until it is joined to a `Switch`. Leaving the `with` ends all that runs in it."""

    def __init__(self, label, folder):
        self.name, self.folder, self.environment = f"exactcrit-{os.getpid()}-{label}", folder, dict(os.environ)
        self._started = []

    def __enter__(self):
        subprocess.run(["ip", "netns", "add", self.name], check=True)
        self.run("ip", "link", "set", "lo", "up")
        return self

    def __exit__(self, *_):
        while processes := self.processes():
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(signal.SIGKILL)
            time.sleep(0.05)
        for process in self._started:
            process.wait()
        subprocess.run(["ip", "netns", "delete", self.name], check=True)

    def start(self, *command, **variables):
        """The process has its output and errors in the file `log`."""
        log = self.folder / f"{self.name}-{len(self._started)}.log"
        with log.open("w") as stream:
            process = subprocess.Popen(
                ["ip", "netns", "exec", self.name, *map(str, command)],
                stdin=subprocess.DEVNULL,
                stdout=stream,
                stderr=stream,
                cwd=self.folder,
                env=self.environment | variables,
            )
        process.log = log
        self._started.append(process)
        return process

    def run(self, *command):
        return finished(self.start(*command))

    def processes(self):
        found = []
        for pid in subprocess.check_output(["ip", "netns", "pids", self.name]).split():
            with suppress(psutil.NoSuchProcess):
                found.append(psutil.Process(int(pid)))
        return found

    def listening(self):
        """The addresses of its open ports."""
        lines = self.run("ss", "--no-header", "--listening", "--tcp", "--numeric").splitlines()
        return {line.split()[3].rpartition(":")[0] for line in lines}


class Switch(Host):
    """A bridge in a namespace of its own. Addresses are from a block that is reserved for documentation."""

    def __enter__(self):
        super().__enter__()
        self.run("ip", "link", "add", "switch", "up", "type", "bridge")
        self._ports = []
        return self

    def join(self, host):
        self._ports.append(host)
        host.address = f"192.0.2.{len(self._ports)}"
        self.run("ip", "link", "add", self._port(host), "up", "type", "veth", "peer", "eth0", "netns", host.name)
        self.heal(host)
        host.run("ip", "address", "add", f"{host.address}/24", "dev", "eth0")
        host.run("ip", "link", "set", "eth0", "up")
        return host

    def cut(self, host):
        """Its link stays up and its packets vanish, so nobody is told."""
        self.run("ip", "link", "set", self._port(host), "nomaster")

    def heal(self, host):
        self.run("ip", "link", "set", self._port(host), "master", "switch")

    def _port(self, host):
        return f"port{self._ports.index(host)}"


def finished(process, status=0, seconds=150):
    """What it printed."""
    ended = process.wait(seconds)
    output = process.log.read_text()
    assert ended == status, output
    return output
