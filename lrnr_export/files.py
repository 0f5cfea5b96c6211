"""Reading files of bounded size, and writing files whole or not at all."""

import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from lrnr_export.errors import InputError, LimitError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def reading(path: PathLike, what: str, limit: int) -> Iterator[BinaryIO]:
    """Open a regular file of at most `limit` bytes."""
    try:
        status = os.stat(path)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the {what} {path}: {_why(error)}. Check its path.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"The {what} {path} is not a regular file. Give the path of a file.")
    if status.st_size > limit:
        raise LimitError(
            f"The {what} {path} has {status.st_size:,} bytes; the limit is {limit:,}. "
            "Check that it is the right file, or make it smaller."
        )
    try:
        with open(path, "rb") as stream:
            yield stream
    except OSError as error:
        raise InputError(f"Cannot read the {what} {path}: {_why(error)}.") from None


def check_writable(path: PathLike, unless: PathLike | None = None) -> Path:
    """Refuse an output path that cannot work, before any long computation. Follows links.

    `unless` is an input, which the output must not replace.
    """
    target = Path(os.path.realpath(path))
    if unless is not None and target == Path(os.path.realpath(unless)):
        raise InputError(f"Writing {path} would replace the input. Choose another name.")
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"Cannot write {path}: it is not a regular file. Give a file name.")
    if not os.path.isdir(target.parent):
        raise InputError(f"Cannot write {path}: its folder does not exist. Create it first.")
    return target


@contextmanager
def writing(path: PathLike) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only if the block finishes."""
    target = check_writable(path)
    draft = target.with_name(f".lrnr-export-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {_why(error)}. Choose another place.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _why(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
