"""The example problems that come with the package."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lrnr_export.errors import InputError, require_choice, wrong_kind
from lrnr_export.files import PathLike, is_path, writing


def _folder() -> Path:
    """Inside the package once installed, beside it in a checkout."""
    package = Path(__file__).parent
    return package / "models" if (package / "models").is_dir() else package.parent / "models"


def list_examples() -> dict[str, str]:
    """The name of each example, and the first line of its comment."""
    files = sorted(_folder().glob("*.toml"))
    return {f.stem: f.read_text("utf-8").partition("\n")[0].lstrip("# ") for f in files}


def copy_example(name: str, folder: PathLike = ".") -> list[Path]:
    """Copy a problem file and its tables. A file that you have changed is never overwritten.

    Args:
        name: one of `list_examples()`.
        folder: where to put them. It is made if need be.
    """
    name = str(name).removesuffix(".toml")
    if not is_path(folder):
        raise wrong_kind(folder, "the path of a folder")
    require_choice("example", name, list_examples())
    problem = _folder() / f"{name}.toml"
    tables = _files_named(tomllib.loads(problem.read_text("utf-8")))
    sources = [problem, *(_folder() / table for table in tables)]
    copies = {Path(folder) / source.name: source.read_bytes() for source in sources}
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        changed = [
            path for path, data in copies.items() if path.exists() and path.read_bytes() != data
        ]
    except OSError as error:
        raise InputError(f"Cannot copy into {folder}: {error.strerror}. Choose another.") from None
    if changed:
        raise InputError(f"{changed[0]} exists and differs. Move it, or choose another folder.")
    for path, data in copies.items():
        with writing(path) as stream:
            stream.write(data)
    return list(copies)


def _files_named(keys: dict[str, Any]) -> Iterator[str]:
    for key, value in keys.items():
        if key == "file":
            yield value
        elif isinstance(value, dict):
            yield from _files_named(value)
