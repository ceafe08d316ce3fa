"""Requests to a remote file system: each has a time limit, and is repeated while its fault may pass."""

import math
import os
import random
import time
from collections.abc import Callable
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple, TypeVar

from precompute.store.backends import drivers
from precompute.store.backends.base import UnreachableError
from precompute.store.waiting import announce, answer_within

_Answer = TypeVar("_Answer")
Request = Callable[[Any, str], _Answer]  # given the file system, and the store's path in it


class Patience(NamedTuple):
    silence: float  # seconds without an answer that end an attempt
    retrying: float  # seconds after which no further attempt starts


BRIEF = Patience(6, 5)
LONG = Patience(15, 60)
FIRST_DELAY = 0.25
LONGEST_DELAY = 8.0
_SLOWEST_BYTES_A_SECOND = 50_000
_SECONDS_BETWEEN_NOTICES = 10
# After a failure, lookups spend at most a tenth of their time on trying again.
_PAUSE_FACTOR = 10
_LONGEST_PAUSE = 60
_DRIVERS_LIMITS = 0.9  # of ours, so that a driver closes a silent connection before we leave it behind


class Connection:
    """Every request may be repeated, or land after it was given up: files never change, and removals stay safe."""

    def __init__(self, url: str, *, patient: bool) -> None:
        self._url = url
        self.protocol = url.partition("://")[0].rpartition("::")[2]
        self.patient = patient
        self._open: tuple[int, Any, str] | None = None  # with the process that it belongs to
        self._failure = ""
        self._paused_until = 0.0
        self._announced = -math.inf
        drivers.check_installed(url, self.protocol)

    def ask(self, request: Request[_Answer], size: int = 0) -> _Answer:
        """`size` is the most bytes that it moves. Raises UnreachableError for all but a missing file."""
        started = time.monotonic()
        attempts = count(1)
        while time.monotonic() >= self._paused_until:
            try:
                return self._attempt(request, size)
            except FileNotFoundError:
                raise
            except Exception as error:  # each driver has errors of its own
                cause = drivers.told(error, self.protocol)
                refused = self._open and (isinstance(error, PermissionError) or drivers.http_status(error) == 403)
                if refused:  # this request alone, such as a write to a store that we may read
                    raise self._unreachable(cause) from None
                if drivers.http_status(error) is None:
                    self._open = None
                if not (drivers.may_pass(error) and self._waited(cause, next(attempts), started)):
                    now = time.monotonic()
                    self._failure = cause
                    self._paused_until = now + min(_PAUSE_FACTOR * (now - started), _LONGEST_PAUSE)
                    break
        raise self._unreachable(self._failure)

    @property
    def _patience(self) -> Patience:
        return LONG if self.patient else BRIEF

    @cached_property
    def _settings(self) -> drivers.Settings:
        return drivers.settings_for(self._url, _DRIVERS_LIMITS * self._patience.silence)

    @property
    def _silence(self) -> float:
        return self._settings.silence / _DRIVERS_LIMITS

    def _attempt(self, request: Request[_Answer], size: int) -> _Answer:
        link = self._open
        if link is None or link[0] != os.getpid():
            link = self._open = (os.getpid(), *self._greeted())
        deadline = time.monotonic() + size / _SLOWEST_BYTES_A_SECOND

        def is_only_slow() -> bool:
            """A large transfer gets its time as long as the server answers on another connection."""
            if time.monotonic() > deadline:
                return False
            self._announce(f"waiting for the store {self._url}")
            return bool(self._greeted())

        return answer_within(self._silence, lambda: request(*link[1:]), is_only_slow)

    def _greeted(self) -> tuple[Any, str]:
        return answer_within(self._silence, lambda: drivers.opened_system(self._url, self._settings))

    def _waited(self, cause: str, attempts: int, started: float) -> bool:
        """For the next attempt; False if there is to be none. Chance keeps many workers from returning at once."""
        delay = min(FIRST_DELAY * 2 ** min(attempts - 1, 20), LONGEST_DELAY) * random.uniform(0.5, 1)
        if (allowed := self._settings.attempts) is not None:
            left = math.inf if attempts < allowed else 0
            limit = f"{allowed} attempts in all"
        else:
            left = started + self._patience.retrying - time.monotonic()
            limit = f"{math.ceil(left)} s"
        if left > 0:
            self._announce(f"the store {self._url} failed ({cause}); trying again, for up to {limit}")
            time.sleep(min(delay, left))
        return left > 0

    def _announce(self, delay: str) -> None:
        if (now := time.monotonic()) > self._announced + _SECONDS_BETWEEN_NOTICES:
            self._announced = now
            announce(delay)

    def _unreachable(self, cause: str) -> UnreachableError:
        return UnreachableError(f"cannot reach the store {self._url}: {cause}", cause)
