"""What the driver knows of a cluster's workers: how many, which are silent, and whether they run our exactcrit."""

import pkgutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client

from precompute.model.errors import SweepError
from precompute.model.versions import RELEASE
from precompute.store.inspection import first_line
from precompute.store.waiting import announce, answer_within
from precompute.sweep.tasks import SAME_EVERYWHERE, check_versions, installed_versions

SCHEDULER_SECONDS = 20  # without an answer, after which the scheduler counts as lost
SILENCE_SECONDS = 20.0  # without a heartbeat, after which a worker is passed over. Dask waits five minutes
_LOST = "lost the scheduler; what was committed is intact, and a rerun computes the rest"


class Workers:
    """A silent worker is never removed: the cluster may be shared, and the worker busy with another's task."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.silent: set[str] = set()
        self._heartbeats: dict[str, tuple[float, float]] = {}  # the last, by the scheduler's clock and by ours
        self._checked: set[str] = set()

    @property
    def responsive(self) -> set[str]:
        return self._heartbeats.keys() - self.silent

    def threads(self) -> int:
        return sum(count for address, count in _asked(self.client.nthreads).items() if address not in self.silent)

    def listen(self) -> None:
        """Note who has joined, left, fallen silent or come back."""
        known = (_asked(lambda: self.client.scheduler_info(n_workers=-1)) or {}).get("workers", {})
        now, before = time.monotonic(), self._heartbeats
        beats = {address: (worker["last_seen"], now) for address, worker in known.items()}
        beats |= {address: old for address, old in before.items() if address in beats and beats[address][0] == old[0]}
        silent = {address for address, (_, heard) in beats.items() if now - heard >= SILENCE_SECONDS}
        for address in sorted(silent - self.silent):
            name = f" ({known[address]['name']})" if known[address]["name"] != address else ""
            outcome = "the others take its work" if len(silent) < len(known) else "waiting for it, or for another"
            announce(f"the worker at {address}{name} has been silent for {SILENCE_SECONDS:g} s; {outcome}")
        self._heartbeats, self.silent = beats, silent

    def stranded_keys(self) -> set[str]:
        """Of the tasks that silent workers are to compute, or whose results they hold."""
        if not self.silent:
            return set()
        answers = _asked(self.client.processing), _asked(self.client.has_what)
        return {key for keys in answers for address in self.silent for key in keys.get(address, ())}

    def check(self) -> None:
        """Refuse other versions, among the workers that are new. One that does not answer checks at its first task."""
        for _ in range(2):  # the second time without those that were silent
            self.listen()
            with suppress(TimeoutError):
                self._check(sorted(self.responsive - self._checked))
                return

    def _check(self, addresses: list[str]) -> None:
        # First through the standard library, which a worker of any release has.
        releases = self._answers(addresses, pkgutil.resolve_name, "precompute.model.versions:RELEASE")
        for address, release in releases.items():
            if release != RELEASE:
                raise SweepError(
                    f"the worker at {address} has exactcrit {release}, but this sweep has {RELEASE}; {SAME_EVERYWHERE}"
                )
        for address, versions in self._answers(list(releases), installed_versions).items():
            check_versions(f"the worker at {address}", versions, installed_versions())
            self._checked.add(address)

    def _answers(self, addresses: list[str], *call: Any) -> dict[str, Any]:
        def run() -> Any:
            with scheduler_needed():
                return self.client.run(*call, workers=addresses, on_error="return") if addresses else {}

        answers = answer_within(SILENCE_SECONDS, run)
        for address, answer in answers.items():
            if isinstance(answer, BaseException) and not isinstance(answer, OSError):  # else it is on its way out
                raise SweepError(f"the worker at {address} cannot run exactcrit: {first_line(answer)}")
        return {address: answer for address, answer in answers.items() if not isinstance(answer, OSError)}


def _asked(question: Callable[[], Any]) -> Any:
    with scheduler_needed():
        return answer_within(SCHEDULER_SECONDS, question)


@contextmanager
def scheduler_needed() -> Iterator[None]:
    try:
        yield
    except (OSError, CancelledError, RuntimeError, AttributeError) as error:  # Dask drops `scheduler` once it is lost
        raise SweepError(f"{_LOST} ({first_line(error) or type(error).__name__})") from error
