"""Writing an output file, so that a failure leaves the old one as it was."""

import os
from pathlib import Path

from precompute.model.errors import ExactcritError, InputError
from precompute.store.atomic import replace_atomically


def check_output(path: str | os.PathLike[str]) -> None:
    """Refuse before the work what would fail after it."""
    if Path(path).is_dir():
        raise InputError(f"the output {path} is a folder")
    if not Path(path).parent.is_dir():
        raise InputError(f"the folder of the output {path} does not exist")


def write_output(path: str | os.PathLike[str], content: str | bytes) -> None:
    check_output(path)
    file, data = Path(path), content.encode(errors="replace") if isinstance(content, str) else content
    try:
        if file.exists() and not file.is_file():  # a device or a pipe cannot be replaced
            file.write_bytes(data)
        else:
            replace_atomically(file.resolve(), data)
    except OSError as error:
        raise ExactcritError(f"cannot write {path}: {error.strerror}") from error
