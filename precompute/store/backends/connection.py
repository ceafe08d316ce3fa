"""Talking to a remote file system: soon given up when it is silent, and with no secret in any message."""

import os
import re
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

import fsspec

from precompute.model.errors import ExactcritError, InputError, MissingExtraError
from precompute.store.backends.base import UnreachableError

GREETING_SECONDS = 6
_S3_LIMITS = {"connect_timeout": 3, "read_timeout": 10, "retries": {"mode": "standard", "total_max_attempts": 1}}
_S3_ATTEMPTS = 3
# After a failure, lookups spend at most a tenth of their time on trying again.
_PAUSE_FACTOR = 10
_SECRET_NAMES = re.compile("secret|token|passw|key|credential|connection_string", re.IGNORECASE)


class Connection:
    def __init__(self, url: str) -> None:
        self._url, self.protocol = url, url.partition("://")[0].rpartition("::")[2]
        self._open: tuple[int, Any, str] | None = None  # with the process that it belongs to
        self._failure, self._paused_until = "", 0.0
        try:
            fsspec.get_filesystem_class(self.protocol)
        except ValueError:
            raise InputError(f"the store {url} has the protocol {self.protocol}, which fsspec does not know") from None
        except ImportError as error:
            if self.protocol in ("s3", "s3a"):
                raise MissingExtraError("a store on S3", "s3") from None
            raise ExactcritError(f"the store {url} needs a package that is not installed: {error}") from None

    @contextmanager
    def used(self) -> Iterator[tuple[Any, str]]:
        """The file system and the store's path in it. Raises UnreachableError for all but a missing file."""
        if (started := time.monotonic()) < self._paused_until:
            raise self._unreachable(self._failure)
        try:
            link = self._open
            if link is None or link[0] != os.getpid():
                link = self._open = (os.getpid(), *self._greeted())
            yield link[1:]
        except FileNotFoundError:
            raise
        except Exception as error:  # each driver has errors of its own
            cause = self._without_secrets(str(error).strip().partition("\n")[0] or type(error).__name__)
            if not isinstance(error, PermissionError) or self._open is None:
                now = time.monotonic()
                self._open, self._failure = None, cause
                self._paused_until = now + min(_PAUSE_FACTOR * (now - started), 60)
            raise self._unreachable(cause) from None

    def _unreachable(self, cause: str) -> UnreachableError:
        return UnreachableError(f"cannot reach the store {self._url}: {cause}", cause)

    def _greeted(self) -> tuple[Any, str]:
        """On a thread that can be left behind, since most drivers would wait for minutes."""
        answer: Future[tuple[Any, str]] = Future()

        def greet() -> None:
            try:
                answer.set_result(self._greet())
            except Exception as error:
                answer.set_exception(error)

        thread = threading.Thread(target=greet, daemon=True)
        thread.start()
        thread.join(GREETING_SECONDS)
        if not answer.done():
            raise OSError(f"no answer in {GREETING_SECONDS} seconds")
        return answer.result()

    def _greet(self) -> tuple[Any, str]:
        options: dict[str, Any] = {"skip_instance_cache": True, "use_listings_cache": False}
        if on_s3 := self._url.startswith(("s3://", "s3a://")):
            options["config_kwargs"] = _S3_LIMITS | fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
        system, path = fsspec.url_to_fs(self._url, **options)
        if on_s3:
            system.retries = _S3_ATTEMPTS
        try:
            system.ls(path, detail=False)
        except FileNotFoundError as error:
            if "NoSuchBucket" in str(error.__cause__):
                raise OSError("its bucket does not exist") from None
        return system, path.rstrip("/")

    def _without_secrets(self, message: str) -> str:
        """Servers and drivers quote keys and signed addresses in their errors."""
        settings = [*os.environ.items(), *fsspec.config.conf.get(self.protocol, {}).items()]
        for name, value in settings:
            if isinstance(value, str) and len(value) > 5 and _SECRET_NAMES.search(name):
                message = message.replace(value, "***")
        message = re.sub(r"(?<=://)[^\s\"']*@", "***@", message)
        return re.sub(r"(://[^\s?\"']*)\?[^\s\"']*|\bA[KS]IA\w{12,}|Credential=\S+", lambda m: m[1] or "***", message)
