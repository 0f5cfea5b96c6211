"""Reading files of bounded size, and writing files whole or not at all."""

import io
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any, BinaryIO, TypeAlias, TypeGuard, cast

from lrnr_export.errors import InputError, LimitError, wrong_kind

PathLike: TypeAlias = str | os.PathLike[str]
FileLike: TypeAlias = PathLike | IO[Any]
"""A path, or a file that is open."""

_inputs: ContextVar[list[os.stat_result] | None] = ContextVar("inputs", default=None)


@contextmanager
def sparing_inputs() -> Iterator[None]:
    """Within this block, or a function that it decorates, no file that was read is written."""
    outer = _inputs.get()
    token = _inputs.set([] if outer is None else outer)
    try:
        yield
    finally:
        _inputs.reset(token)


def is_path(file: object) -> TypeGuard[PathLike]:
    return isinstance(file, str | os.PathLike)


def is_file(file: object) -> bool:
    """Whether `reading` takes it."""
    return is_path(file) or callable(getattr(file, "read", None))


def is_text(file: object) -> TypeGuard[IO[str]]:
    return isinstance(file, io.TextIOBase) or hasattr(file, "encoding")


def path_of(file: FileLike) -> Path | None:
    """None for an open file that has no name."""
    name = file if is_path(file) else getattr(file, "name", None)
    return Path(name) if is_path(name) else None


def name_of(file: FileLike, what: str) -> str:
    path = path_of(file)
    return path.name if path else f"The {what}"


@contextmanager
def reading(file: FileLike, what: str, limit: int) -> Iterator[BinaryIO]:
    """Open a regular file of at most `limit` bytes. One that is open is read from where it is."""
    if not is_path(file):
        yield _rest_of(file, what, limit)
        return
    try:
        status = os.stat(file)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the {what} {file}: {_why(error)}. Check its path.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"The {what} {file} is not a regular file. Give the path of a file.")
    if status.st_size > limit:
        raise LimitError(
            f"The {what} {file} has {status.st_size:,} bytes; the limit is {limit:,}. "
            "Check that it is the right file, or make it smaller."
        )
    if (inputs := _inputs.get()) is not None:
        inputs.append(status)
    try:
        with open(file, "rb") as stream:
            yield stream
    except OSError as error:
        raise InputError(f"Cannot read the {what} {file}: {_why(error)}.") from None


def _rest_of(file: Any, what: str, limit: int) -> BinaryIO:
    if not is_file(file):
        raise wrong_kind(file, f"the path of a {what}, or an open file")
    try:
        data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f'Cannot read the {what}: {_why(error)}. Open it with "rb".') from None
    if len(data) > limit:
        raise LimitError(f"The {what} passes the limit of {limit:,} bytes. Make it smaller.")
    if (inputs := _inputs.get()) is not None:
        with suppress(OSError, AttributeError):
            inputs.append(os.fstat(file.fileno()))
    return io.BytesIO(data.encode(errors="replace") if isinstance(data, str) else data)


def check_writable(file: FileLike) -> None:
    """Refuse an output that cannot work, before any long computation."""
    if is_path(file):
        _target(file)
    elif not hasattr(file, "write"):
        raise wrong_kind(file, "the path of a file to write, or an open file")


def _target(path: PathLike) -> Path:
    """Follows links."""
    if "\0" in os.fspath(path):
        raise InputError(f"Cannot write {path}: its name has a null character. Choose another.")
    target = Path(os.path.realpath(path))
    if os.path.exists(target):
        if any(os.path.samestat(target.stat(), read) for read in _inputs.get() or ()):
            raise InputError(f"Writing {path} would replace the input. Choose another name.")
        if not os.path.isfile(target):
            raise InputError(f"Cannot write {path}: it is not a regular file. Give a file name.")
    if not os.path.isdir(target.parent):
        raise InputError(f"Cannot write {path}: its folder does not exist. Create it first.")
    return target


@contextmanager
def writing(file: FileLike) -> Iterator[BinaryIO]:
    """Write beside a path, and take its place only if the block finishes."""
    check_writable(file)
    if not is_path(file):
        if is_text(file):
            raise InputError('That file is open for text. Open it with "wb", or give its path.')
        yield cast(BinaryIO, file)
        return
    target = _target(file)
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
        raise InputError(f"Cannot write {file}: {_why(error)}. Choose another place.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _why(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
