"""Adapts a regular expression or a Python callable to the C type `sy_scanner`."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from ctypes import c_size_t, string_at
from typing import Any, Union

from .._abi import sy_scanner
from .._abi.callbacks import callback, current_call

Scanner = Union[str, re.Pattern[str], Callable[[str, int], int]]

_FAILED = c_size_t(-1).value


def scanner_callback(scanner: Scanner) -> Any:
    find = scanner if callable(scanner) else _matcher(re.compile(scanner))

    def scan(_data: None, rest: int, length: int) -> int:
        call = current_call()
        if call.memo is None or not call.memo.seek(rest, length):
            call.memo = _Cursor(rest, length)
        text, start = call.memo.text, call.memo.position
        found = operator.index(find(text, start))
        if not 0 <= found <= len(text) - start:
            return _FAILED
        return len(text[start : start + found].encode())

    return callback(sy_scanner, scan, _FAILED)


def _matcher(pattern: re.Pattern[str]) -> Callable[[str, int], int]:
    return lambda text, start: len(match[0]) if (match := pattern.match(text, start)) else 0


class _Cursor:
    """The text being scanned, decoded once, and the scanner's position in it.

    The library passes the remaining bytes at each token. Decoding them every time would take
    quadratic time.
    """

    def __init__(self, rest: int, length: int) -> None:
        self._bytes, self._offset = string_at(rest, length), 0
        self._end, self.position = rest + length, 0
        self.text = self._bytes.decode("utf-8", "surrogatepass")

    def seek(self, rest: int, length: int) -> bool:
        """Advance to the address `rest`. Return False if it is behind us or in another text."""
        offset = len(self._bytes) - length
        if rest + length != self._end or offset < self._offset:
            return False
        # When the library writes a formula, it scans short temporary strings, and a new string may
        # reuse the address of an earlier one. So compare the bytes too.
        if not self._bytes.startswith(string_at(rest, min(length, 256)), offset):
            return False
        self.position += len(self._bytes[self._offset : offset].decode("utf-8", "surrogatepass"))
        self._offset = offset
        return True
