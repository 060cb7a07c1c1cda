"""Runs Python callbacks inside a call into the library.

An exception cannot pass through C frames. So an exception from a callback is stored here, and is
raised again after the C function has returned.
"""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Callable
from typing import Any


class Call:
    """The state of one call into the library, shared by the callbacks that run during it."""

    raised: BaseException | None = None
    # A callback may cache data here until the call returns. The scanner caches the decoded text.
    memo: Any = None


class _Thread(threading.local):
    call = Call()


_thread = _Thread()


def current_call() -> Call:
    return _thread.call


def callback(prototype: Any, body: Callable[..., Any], failed: Any) -> Any:
    """Wrap `body` as a C function pointer of the type `prototype`.

    If `body` raises an exception, the wrapper stores the exception and returns `failed` to the
    library. For the rest of that call into the library, every wrapper returns its `failed` value
    without running its `body`.

    The library does not own the pointer, so the caller must keep a reference to it. Any C function
    that may run the callback must be called through `calling_back`, which re-raises the stored
    exception.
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
    """Call a C function that may run callbacks, and re-raise any exception from a callback."""
    outer = _thread.call
    call = Call()
    guarded = _on_main_thread if _is_main_thread() else _on_other_thread
    try:
        _thread.call = call
        result = guarded(function, arguments)
    finally:
        _thread.call = outer
    if call.raised is not None:
        try:
            raise call.raised
        finally:
            # The exception's traceback refers to this frame, which refers to the exception. Break
            # that cycle, or it would keep the caller's arrays alive.
            call.raised = None
    return result


def _is_main_thread() -> bool:
    return threading.get_ident() == threading.main_thread().ident


def _on_main_thread(function: Any, arguments: tuple[Any, ...]) -> Any:
    """Call a C function without losing an exception from a signal handler, such as Ctrl-C.

    A signal handler can raise at the very start of a callback, before its `try` block. ctypes then
    passes the exception to `sys.unraisablehook` and returns garbage to the library. So a temporary
    hook catches the exception and stores it for `calling_back`.
    """
    previous_hook = sys.unraisablehook

    def hook(unraisable: Any) -> None:
        traceback = unraisable.exc_traceback
        if traceback is None or traceback.tb_frame.f_code not in callback.__code__.co_consts:
            previous_hook(unraisable)
        elif _thread.call.raised is None:
            _thread.call.raised = unraisable.exc_value

    _require_stack()
    try:
        sys.unraisablehook = hook
        return function(*arguments)
    finally:
        if sys.unraisablehook is hook:
            sys.unraisablehook = previous_hook


def _on_other_thread(function: Any, arguments: tuple[Any, ...]) -> Any:
    """Call a C function so that the interpreter can exit while this thread is in a callback.

    At exit, Python ends a daemon thread wherever it is. glibc ends a thread by unwinding its stack,
    and the process aborts if the unwinding reaches the library's frames. So we register a cleanup
    handler that blocks the thread forever instead, as Python 3.14 does.
    """
    _require_stack()
    if _glibc is None:
        return function(*arguments)
    handler = (ctypes.c_void_p * 4)()
    _glibc._pthread_cleanup_push(handler, _glibc.pause, None)
    try:
        return function(*arguments)
    finally:
        _glibc._pthread_cleanup_pop(handler, 0)


def _require_stack(frames: int = 3) -> None:
    """Raise RecursionError now if there is too little stack left for a callback to start."""
    if frames:
        _require_stack(frames - 1)


def _load_glibc() -> Any:
    try:
        return ctypes.PyDLL(None) if os.confstr("CS_GNU_LIBC_VERSION") else None
    except (AttributeError, ValueError, OSError):
        return None


_glibc = _load_glibc()
