"""Fill a C structure from Python, by the names that its declaration gives."""

import ctypes
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

COMMON = Path(__file__).with_name("common.h").read_text(encoding="utf-8")


class Structure:
    """Each field must be as wide as a pointer. It keeps what its fields point to alive.

    A value is a whole number, another Structure, a ctypes function or an array. Doubles are shared with C, and whole
    numbers are copied to 32 bits.
    """

    def __init__(self, code: str, name: str, fields: Mapping[str, Any]) -> None:
        declaration = code.partition(f"}} {name};")[0].rpartition("{")[2]
        self._kept = [_shareable(fields[field]) for field in re.findall(r"(\w+)[,;]", declaration)]
        self._words = np.array([_word(value) for value in self._kept], dtype=np.uintp)
        self.address: int = self._words.ctypes.data


def _shareable(value: Any) -> Any:
    is_whole = isinstance(value, np.ndarray) and value.dtype.kind == "i"
    return np.ascontiguousarray(value, np.int32) if is_whole else value


def _word(value: Any) -> int | None:
    if isinstance(value, np.ndarray):
        return value.ctypes.data
    if isinstance(value, Structure):
        return value.address
    return ctypes.cast(value, ctypes.c_void_p).value if callable(value) else int(value)
