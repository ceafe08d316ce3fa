"""What differs among fsspec's drivers: their settings, and their errors."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import fsspec

from precompute.model.errors import ExactcritError, InputError, MissingExtraError

_S3 = ("s3", "s3a")
_WEB = ("http", "https")
# By name, so that no driver is imported: Python's own, then botocore's, aiohttp's and fsspec's.
_BROKEN_CONNECTIONS = {"ConnectionError", "TimeoutError", "EOFError", "IncompleteRead", "gaierror"}
_BROKEN_CONNECTIONS |= {"HTTPClientError", "ResponseParserError", "ClientConnectionError", "ClientPayloadError"}
_NO_ROUTE = (errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTUNREACH)
_TOO_SLOW = 408
_TOO_MANY = 429
_NOT_IMPLEMENTED = 501
# botocore or s3fs would repeat these, though their status may be 400: damage on the way, delay, and throttling.
_PASSING_S3_CODES = {
    "BadDigest",
    "XAmzContentSHA256Mismatch",
    "RequestTimeout",
    "RequestTimeoutException",
    "PriorRequestNotComplete",
    "BandwidthLimitExceeded",
    "EC2ThrottledException",
    "LimitExceededException",
    "ProvisionedThroughputExceededException",
    "RequestLimitExceeded",
    "RequestThrottled",
    "RequestThrottledException",
    "SlowDown",
    "ThrottledException",
    "Throttling",
    "ThrottlingException",
    "TooManyRequestsException",
    "TransactionInProgressException",
}
_SECRET_NAMES = re.compile("secret|token|passw|key|credential|connection_string", re.IGNORECASE)


class Settings(NamedTuple):
    options: dict[str, Any]  # of the file system
    silence: float  # seconds: ours, or the user's if that is longer
    attempts: int | None  # if the user has set a number


def check_installed(url: str, protocol: str) -> None:
    try:
        fsspec.get_filesystem_class(protocol)
    except ValueError:
        raise InputError(f"the store {url} has the protocol {protocol}, which fsspec does not know") from None
    except ImportError as error:
        if protocol in _S3:
            raise MissingExtraError("a store on S3", "s3") from None
        if protocol in _WEB:
            raise MissingExtraError("a store on a web server", "web") from None
        raise ExactcritError(f"the store {url} needs a package that is not installed: {error}") from None


def settings_for(url: str, silence: float) -> Settings:
    """The driver makes one attempt, since we make the others, and say so."""
    protocol = url.partition("://")[0]
    options: dict[str, Any] = {"skip_instance_cache": True, "use_listings_cache": False}
    attempts = None
    if protocol in _S3:
        users = _configured(_S3)
        config = {"connect_timeout": silence, "read_timeout": silence} | users.get("config_kwargs", {})
        retries = dict(config.get("retries") or {})
        attempts = _s3_attempts(retries, users.get("profile"))
        retries.pop("max_attempts", None)
        options["config_kwargs"] = config | {"retries": retries | {"total_max_attempts": 1}}
        silence = max(silence, config["connect_timeout"] or 0, config["read_timeout"] or 0)
    elif protocol in _WEB:
        from aiohttp import ClientTimeout

        # Without `trust_env`, aiohttp ignores HTTP_PROXY, HTTPS_PROXY and NO_PROXY.
        ours = {"timeout": ClientTimeout(sock_connect=silence, sock_read=silence), "trust_env": True}
        options["client_kwargs"] = ours | _configured(_WEB).get("client_kwargs", {})
    return Settings(options, silence, attempts)


def _configured(protocols: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for each in protocols for name, value in fsspec.config.conf.get(each, {}).items()}


def _s3_attempts(retries: dict[str, Any], profile: str | None) -> int | None:
    """From fsspec's configuration, else AWS_MAX_ATTEMPTS, else the AWS profile."""
    from botocore.session import Session

    if "total_max_attempts" in retries:
        return int(retries["total_max_attempts"])
    if "max_attempts" in retries:  # here, botocore does not count the first
        return int(retries["max_attempts"]) + 1
    attempts: int | None = Session(profile=profile).get_config_variable("max_attempts")
    return attempts


def opened_system(url: str, settings: Settings) -> tuple[Any, str]:
    """The file system and the store's path in it, once the server has answered."""
    system, path = fsspec.url_to_fs(url, **settings.options)
    protocol = url.partition("://")[0]
    path = path.rstrip("/")
    if protocol in _S3:
        system.retries = 1
    if protocol in _WEB:
        system.exists(f"{path}/")
        return system, path
    try:
        system.ls(path or "/", detail=False)
    except FileNotFoundError as error:
        if "NoSuchBucket" in str(error.__cause__):
            raise OSError("its bucket does not exist") from None
    return system, path


def http_status(error: BaseException) -> int | None:
    for each in _with_causes(error):
        with suppress(AttributeError, KeyError, TypeError):
            return int(vars(each)["response"]["ResponseMetadata"]["HTTPStatusCode"])
        for name in ("status", "status_code", "code"):
            if isinstance(status := getattr(each, name, None), int) and 400 <= status < 600:
                return status
    return None


def _s3_code(error: BaseException) -> str | None:
    for each in _with_causes(error):
        with suppress(KeyError, TypeError):
            return str(vars(each)["response"]["Error"]["Code"])
    return None


def may_pass(error: BaseException) -> bool:
    """Whether another attempt may succeed: the server is in trouble, or the connection broke."""
    if _s3_code(error) in _PASSING_S3_CODES:
        return True
    if (status := http_status(error)) and status >= 400:
        return status in (_TOO_SLOW, _TOO_MANY) or (status >= 500 and status != _NOT_IMPLEMENTED)
    kinds = {kind.__name__ for each in _with_causes(error) for kind in type(each).__mro__}
    no_route = getattr(error, "errno", None) in _NO_ROUTE
    return "SSLCertVerificationError" not in kinds and (no_route or bool(kinds & _BROKEN_CONNECTIONS))


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def told(error: BaseException, protocol: str) -> str:
    """Its first line, without the keys and signed addresses that servers and drivers quote."""
    message = str(error).strip().partition("\n")[0] or type(error).__name__
    for name, value in [*os.environ.items(), *fsspec.config.conf.get(protocol, {}).items()]:
        if isinstance(value, str) and len(value) > 5 and _SECRET_NAMES.search(name):
            message = message.replace(value, "***")
    message = re.sub(r"(?<=://)[^\s\"']*@", "***@", message)
    return re.sub(r"(://[^\s?\"']*)\?[^\s\"']*|\bA[KS]IA\w{12,}|Credential=\S+", lambda m: m[1] or "***", message)
