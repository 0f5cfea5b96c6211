"""The arrays of a record."""

from typing import Any

import numpy as np

from lrnr_export.arrays import Array, finite_number
from lrnr_export.errors import InputError


class Store:
    """Arrays end to end in one buffer. In JSON each is [type, byte offset, length]."""

    def __init__(self, data: bytes = b"") -> None:
        self.data, self._budget = bytearray(data), len(data)

    def put(self, array: Array, code: str = "f8") -> list[Any]:
        offset = len(self.data)
        self.data += array.astype("<" + code).tobytes()
        return [code, offset, len(array)]

    def get(self, reference: list[Any], code: str = "f8", *, infinite: bool = False) -> Array:
        stored, offset, length = reference
        if stored != code or type(length) is not int or length < 0:
            raise InputError("an array has the wrong type")
        self._budget -= length * int(code[1])
        if self._budget < 0:
            raise InputError("its arrays are longer than their buffer")
        array = np.frombuffer(self.data, "<" + code, length, offset)
        if not (np.abs(array) < 1e200)[~np.isposinf(array) if infinite else ...].all():
            raise InputError("an array is not finite")
        return array.astype(np.float64 if code == "f8" else np.int64)

    def put_fields(self, source: object, codes: dict[str, str]) -> dict[str, Any]:
        values = {name: getattr(source, name) for name in codes}
        return {k: self.put(v, codes[k]) if codes[k] else float(v) for k, v in values.items()}

    def get_fields(self, stored: dict[str, Any], codes: dict[str, str]) -> dict[str, Any]:
        return {
            k: self.get(stored[k], code, infinite=k == "death")
            if code
            else finite_number(stored[k], k)
            for k, code in codes.items()
        }
