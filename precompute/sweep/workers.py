"""What the driver knows of a cluster's workers: how many, which are silent, and whether they run our exactcrit."""

import pkgutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from distributed import Client

from precompute.model.errors import SweepError
from precompute.model.versions import RELEASE
from precompute.store.inspection import first_line
from precompute.store.waiting import announce, answer_within
from precompute.sweep.tasks import SAME_EVERYWHERE, installed_versions, require_same_versions

SCHEDULER_SECONDS = 20  # without an answer, after which the scheduler counts as lost
SILENCE_SECONDS = 20.0  # without a heartbeat, after which a worker is passed over. Dask waits five minutes
_LOST = "lost the scheduler; what was committed is intact, and a rerun computes the rest"


class _Heartbeat(NamedTuple):
    """A worker's latest sign of life, by two clocks that need not agree."""

    scheduler_time: float
    noticed_at: float  # by our own clock


class Workers:
    """The workers of one client, by their addresses.

    A silent worker is never removed: the cluster may be shared, and the worker busy with another's task.
    """

    def __init__(self, client: Client) -> None:
        self.client = client
        self.silent: set[str] = set()
        self._heartbeats: dict[str, _Heartbeat] = {}
        self._checked: set[str] = set()

    @property
    def responsive(self) -> set[str]:
        return self._heartbeats.keys() - self.silent

    def threads(self) -> int:
        """Return the number of threads of the workers that are not silent."""
        threads_by_worker = _ask_scheduler(self.client.nthreads)
        return sum(count for address, count in threads_by_worker.items() if address not in self.silent)

    def listen(self) -> None:
        """Note who has joined, left, fallen silent or come back."""
        info = _ask_scheduler(lambda: self.client.scheduler_info(n_workers=-1)) or {}
        known = info.get("workers", {})
        now = time.monotonic()
        heartbeats = {}
        for address, worker in known.items():
            heartbeat = self._heartbeats.get(address)
            if heartbeat is None or heartbeat.scheduler_time != worker["last_seen"]:
                heartbeat = _Heartbeat(worker["last_seen"], noticed_at=now)
            heartbeats[address] = heartbeat
        silent = {address for address, last in heartbeats.items() if now - last.noticed_at >= SILENCE_SECONDS}
        for address in sorted(silent - self.silent):
            _announce_silence(address, known[address]["name"], others_respond=len(silent) < len(known))
        self._heartbeats = heartbeats
        self.silent = silent

    def stranded_keys(self) -> set[str]:
        """Return Dask's keys of the tasks that silent workers are to compute, or whose results they hold."""
        if not self.silent:
            return set()
        computing = _ask_scheduler(self.client.processing)
        holding = _ask_scheduler(self.client.has_what)
        keys: set[str] = set()
        for address in self.silent:
            keys.update(computing.get(address, ()), holding.get(address, ()))
        return keys

    def check_versions(self) -> None:
        """Refuse other versions, among the workers that are new. One that does not answer checks at its first task."""
        for _ in range(2):  # the second time without those that were silent
            self.listen()
            with suppress(TimeoutError):
                self._check_versions_at(sorted(self.responsive - self._checked))
                return

    def _check_versions_at(self, addresses: list[str]) -> None:
        # First through the standard library, which a worker of any release has.
        releases = self._call_on(addresses, pkgutil.resolve_name, "precompute.model.versions:RELEASE")
        for address, release in releases.items():
            if release != RELEASE:
                raise SweepError(
                    f"the worker at {address} has exactcrit {release}, but this sweep has {RELEASE}; {SAME_EVERYWHERE}"
                )
        for address, versions in self._call_on(list(releases), installed_versions).items():
            require_same_versions(f"the worker at {address}", versions, installed_versions())
            self._checked.add(address)

    def _call_on(self, addresses: list[str], *call: Any) -> dict[str, Any]:
        """Return each worker's answer to a function and its arguments, leaving out workers that are closing."""
        if not addresses:
            return {}

        def run() -> Any:
            with scheduler_needed():
                return self.client.run(*call, workers=addresses, on_error="return")

        answers = answer_within(SILENCE_SECONDS, run)
        for address, answer in answers.items():
            if isinstance(answer, BaseException) and not isinstance(answer, OSError):  # else it is on its way out
                raise SweepError(f"the worker at {address} cannot run exactcrit: {first_line(answer)}")
        return {address: answer for address, answer in answers.items() if not isinstance(answer, OSError)}


def _announce_silence(address: str, name: object, *, others_respond: bool) -> None:
    worker = f"the worker at {address}"
    if name != address:
        worker += f" ({name})"
    outcome = "the others take its work" if others_respond else "waiting for it, or for another"
    announce(f"{worker} has been silent for {SILENCE_SECONDS:g} s; {outcome}")


def _ask_scheduler(question: Callable[[], Any]) -> Any:
    with scheduler_needed():
        return answer_within(SCHEDULER_SECONDS, question)


@contextmanager
def scheduler_needed() -> Iterator[None]:
    """Turn the errors by which Dask shows that the scheduler is gone into one SweepError."""
    try:
        yield
    except (OSError, CancelledError, RuntimeError, AttributeError) as error:  # Dask drops `scheduler` once it is lost
        raise SweepError(f"{_LOST} ({first_line(error) or type(error).__name__})") from error
