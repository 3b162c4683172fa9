"""Build results in the cache, which a change of the compiler makes stale."""

import functools
import platform
import sys
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path

from heatloop.cache import cached, digest


def cached_build(key: Iterable[str | bytes], suffix: str, make: Callable[[Path], object]) -> Path:
    return cached([_toolchain(), *key], suffix, make)


@functools.cache
def _toolchain() -> str:
    here = Path(__file__).parent
    code = [
        file.read_bytes() for file in sorted([*here.rglob("*.py"), *here.rglob("*.lark"), *here.glob("fmu_template/*")])
    ]
    return digest([*code, version("casadi"), sys.platform, platform.machine()])
