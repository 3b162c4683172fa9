"""Files that are slow to make, kept by the hash of all that they depend on. Several processes may share the cache."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import platformdirs

from heatloop.errors import HeatLoopError


def digest(parts: Iterable[str | bytes]) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        hasher.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return hasher.hexdigest()


def cache_folder() -> Path:
    return Path(os.environ.get("HEATLOOP_CACHE") or platformdirs.user_cache_dir("heatloop"))


def cached(key: Iterable[str | bytes], suffix: str, make: Callable[[Path], object]) -> Path:
    """The file for `key`. If it is new, `make` writes it under another name, so no one sees half of it."""
    folder = cache_folder()
    path = folder / (digest(key)[:32] + suffix)
    if not path.exists():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                make(Path(scratch) / path.name)
                (Path(scratch) / path.name).replace(path)
        except OSError as error:
            if path.exists():  # Another process made this folder meanwhile.
                return path
            raise HeatLoopError(
                f"cannot write to the build cache {folder}: {error.strerror}. Set HEATLOOP_CACHE to another folder."
            ) from None
    return path
