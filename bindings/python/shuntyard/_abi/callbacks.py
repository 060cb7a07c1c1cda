"""Python code that runs inside a call into the library.

No exception can pass through C, so it waits here until the call has returned.
"""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Callable
from typing import Any


class Call:
    """One call that may call back."""

    raised: BaseException | None = None
    # What a callback wants to keep for the length of the call.
    memo: Any = None


class _Thread(threading.local):
    call = Call()


_thread = _Thread()


def current_call() -> Call:
    return _thread.call


def callback(prototype: Any, body: Callable[..., Any], failed: Any) -> Any:
    """A C function that runs `body`. It gives `failed` if that raises, or an earlier one did.

    The caller must keep it alive, and let it run only under `calling_back`.
    """

    def enter(*arguments: Any) -> Any:
        call = _thread.call
        if call.raised is None:
            try:
                return body(*arguments)
            except BaseException as raised:
                call.raised = raised
        return failed

    return prototype(enter)


def calling_back(function: Any, *arguments: Any) -> Any:
    """Call a C function, and raise what a callback raised meanwhile."""
    outer, call = _thread.call, Call()
    try:
        _thread.call = call
        result = (_on_main_thread if _is_main_thread() else _on_other_thread)(function, arguments)
    finally:
        _thread.call = outer
    if call.raised is not None:
        try:
            raise call.raised
        finally:
            # The traceback holds this frame; a cycle would keep the caller's arrays alive.
            call.raised = None
    return result


def _is_main_thread() -> bool:
    return threading.get_ident() == threading.main_thread().ident


def _on_main_thread(function: Any, arguments: tuple[Any, ...]) -> Any:
    """A signal's handler can raise as `enter` starts, before any `try`. ctypes then gives the
    exception to `sys.unraisablehook`, and the library a value that is garbage."""
    hosts_hook = sys.unraisablehook

    def hook(unraisable: Any) -> None:
        place = unraisable.exc_traceback
        if place is None or place.tb_frame.f_code not in callback.__code__.co_consts:
            hosts_hook(unraisable)
        elif _thread.call.raised is None:
            _thread.call.raised = unraisable.exc_value

    _need_stack()
    try:
        sys.unraisablehook = hook
        return function(*arguments)
    finally:
        if sys.unraisablehook is hook:
            sys.unraisablehook = hosts_hook


def _on_other_thread(function: Any, arguments: tuple[Any, ...]) -> Any:
    """At exit, Python ends a daemon thread wherever it is. glibc does that by unwinding, which the
    library's frames do not allow. So we have the thread stop for good, as Python 3.14 does."""
    _need_stack()
    if _glibc is None:
        return function(*arguments)
    handler = (ctypes.c_void_p * 4)()
    _glibc._pthread_cleanup_push(handler, _glibc.pause, None)
    try:
        return function(*arguments)
    finally:
        _glibc._pthread_cleanup_pop(handler, 0)


def _need_stack(frames: int = 3) -> None:
    """Raise RecursionError now, if `enter` could not start."""
    if frames:
        _need_stack(frames - 1)


def _load_glibc() -> Any:
    try:
        return ctypes.PyDLL(None) if os.confstr("CS_GNU_LIBC_VERSION") else None
    except (AttributeError, ValueError, OSError):
        return None


_glibc = _load_glibc()
