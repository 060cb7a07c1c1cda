"""The ctypes binding of the C library.

This file loads the library and repeats the declarations of shuntyard.h; a test compares them with
the header. `calls.py` encodes arguments, calls the functions and owns the C objects. `errors.py`
turns an `sy_error` into an exception or a warning. `callbacks.py` lets the library call Python
functions, and carries their exceptions back to the caller.
"""

from __future__ import annotations

import ctypes
import sys
from ctypes import (
    CFUNCTYPE,
    POINTER,
    Structure,
    c_char,
    c_char_p,
    c_double,
    c_int32,
    c_int64,
    c_size_t,
    c_ssize_t,
    c_uint32,
    c_void_p,
)
from pathlib import Path
from typing import Any

# Each tuple lists the values of one C enum, so that a name's index is its number in C.
FORMATS = ("rpn", "counted", "prefix", "infix", "order", "sexpr", "tree", "json", "dot")
NODE_KINDS = (
    "number",
    "name",
    "prefix",
    "postfix",
    "infix",
    "conditional",
    "call",
    "subscript",
    "indirect_call",
    "literal",
)
NAME_LISTS = ("variables", "assigned", "functions", "constants", "arrays", "totals")
KINDS = ("number", "truth", "flag", "string", "text", "category", "any", "member", "whole")
BACKENDS = ("interpreter", "native")
FIXITIES = ("prefix", "postfix", "infix_left", "infix_right", "infix_none")
CATEGORIES = ("prefix", "postfix", "infix", "function", "constant")
OPTIONS = (
    "implicit_multiplication",
    "decimal_comma",
    "ignore_case",
    "max_length",
    "max_depth",
    "c_literals",
)
QUOTES = ("comment", "name", "string", "raw_string")
IMPLICIT = ("off", "on", "tight")
TYPES = ("double", "float", "bool", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)))
ACTIONS = ("output", "push", "pop", "discard")
LEGACY_OPERANDS = ("reversed", "natural")

SY_VARIADIC = 0xFFFFFFFF
SY_CALCULATE_CHECKED = 1
SY_CALLBACK_PURE = 1
SY_CALLBACK_ROW_ORDER = 4
SY_COMPILE_INTERPRET = 1
SY_COMPILE_NATIVE_NOW = 2
SY_COMPILE_EXACT = 4
SY_COMPILE_NO_AVX512 = 8
SY_COMPILE_FAST = 32
SY_COMPILE_SINGLE = 64
SY_COMPILE_WARN = 128
SY_COMPILE_SPARSE = 256
SY_TYPE_CONSTANT = 256
SY_TYPE_GAPS = 512
SY_TYPE_TABLE = 1024


class sy_error(Structure):
    _fields_ = (
        ("status", c_int32),
        ("line", c_uint32),
        ("column", c_uint32),
        ("start", c_size_t),
        ("end", c_size_t),
        ("message", c_char * 256),
    )


class sy_node(Structure):
    _fields_ = (
        ("kind", c_uint32),
        ("child_count", c_uint32),
        ("children", POINTER(c_uint32)),
        ("token", c_void_p),
        ("token_len", c_size_t),
        ("start", c_size_t),
        ("end", c_size_t),
        ("value", c_double),
    )


class sy_integer(Structure):
    _fields_ = (("bits", c_int64), ("is_unsigned", c_uint32))


class sy_column(Structure):
    _fields_ = (("data", c_void_p), ("stride", c_ssize_t))


class sy_array(Structure):
    _fields_ = (
        ("data", c_void_p),
        ("dimensions", c_uint32),
        ("shape", POINTER(c_size_t)),
        ("strides", POINTER(c_ssize_t)),
        ("type", c_uint32),
    )


class sy_step(Structure):
    _fields_ = (
        ("action", c_uint32),
        ("start", c_size_t),
        ("end", c_size_t),
        ("output", c_void_p),
        ("output_len", c_size_t),
        ("stack", c_void_p),
        ("stack_len", c_size_t),
    )


sy_block_callback = CFUNCTYPE(
    c_int32, c_void_p, POINTER(POINTER(c_double)), c_size_t, c_size_t, POINTER(c_double)
)
sy_reason_observer = CFUNCTYPE(None, c_void_p, POINTER(sy_step), c_char_p)
sy_scanner = CFUNCTYPE(c_size_t, c_void_p, c_void_p, c_size_t)
sy_resolver, sy_integer_resolver, sy_typed_resolver = (
    CFUNCTYPE(c_int32, c_void_p, POINTER(sy_node), POINTER(it), POINTER(it), POINTER(sy_error))
    for it in (c_double, c_int64, sy_integer)
)

_ptr, _text, _size, _u32 = c_void_p, c_char_p, c_size_t, c_uint32
_out = (_text, _size, POINTER(c_size_t))
_host = (sy_block_callback, _ptr, _ptr, _u32)

# The parameter types of the functions that return a status. Each of these functions also takes an
# `sy_error *` as its last parameter, which is left out here.
_FALLIBLE: dict[str, tuple[Any, ...]] = {
    "sy_to_rpn": (_ptr, _text, *_out),
    "sy_execution_order": (_ptr, _text, *_out),
    "sy_error_render": (POINTER(sy_error), _text, _size, *_out),
    "sy_parse_as": (_ptr, _u32, _text, _size, _ptr),
    "sy_parse_leading": (_ptr, _text, _size, _ptr, POINTER(c_size_t)),
    "sy_expr_calculate": (_ptr, sy_resolver, _ptr, _u32, _ptr),
    "sy_expr_write": (_ptr, _u32, *_out),
    "sy_expr_fold_except": (_ptr, _ptr, _ptr, _size, _ptr, _size, _ptr),
    "sy_expr_with_kinds": (_ptr, _ptr, _ptr, _size, _ptr),
    "sy_expr_kind": (_ptr, _size, POINTER(c_uint32)),
    "sy_expr_node": (_ptr, _size, POINTER(sy_node)),
    "sy_expr_names": (_ptr, _u32, _ptr, POINTER(c_size_t)),
    "sy_expr_warnings": (_ptr, POINTER(sy_error), _size, POINTER(c_size_t)),
    "sy_compile": (_ptr, _ptr, _size, _u32, _ptr),
    "sy_expr_derivative": (_ptr, _text, _ptr),
    "sy_compile_gradient": (_ptr, _ptr, _size, _ptr, _size, _u32, _ptr),
    "sy_compile_system": (_ptr, _ptr, _size, _ptr, _size, _ptr, _size, _u32, _ptr),
    "sy_program_pattern": (_ptr, _ptr, _ptr, _size, POINTER(c_size_t)),
    "sy_eval_assigned": (_ptr, _ptr, _ptr, _ptr, _size),
    "sy_eval_arrays": (_ptr, _ptr, _size, _u32),
    "sy_program_result_shape": (_ptr, _ptr, _size, _size, _ptr, _size, POINTER(c_size_t)),
    "sy_grammar_new": (_text, _ptr),
    "sy_grammar_clone": (_ptr, _ptr),
    "sy_grammar_set_option": (_ptr, _u32, _size),
    "sy_grammar_define_operator": (_ptr, _text, _u32, _u32, _text),
    "sy_grammar_define_block_operator": (_ptr, _text, _u32, _u32, *_host),
    "sy_grammar_define_function": (_ptr, _text, _u32, _u32, _text),
    "sy_grammar_define_block_function": (_ptr, _text, _u32, _u32, *_host),
    "sy_grammar_define_formula": (_ptr, _text),
    "sy_grammar_define_partial": (_ptr, _text, _u32, _text),
    "sy_grammar_define_constant": (_ptr, _text, c_double),
    "sy_grammar_define_quotes": (_ptr, _text, _text, _u32),
    "sy_grammar_set_scanner": (_ptr, sy_scanner, _ptr, _ptr),
    "sy_grammar_remove": (_ptr, _text, _u32),
    "sy_trace_reasons": (_ptr, _text, _size, sy_reason_observer, _ptr),
    "sy_trace_table": (_ptr, _text, _size, *_out),
    "sy_legacy_shunting_yard": (_text, *_out),
    "sy_legacy_execution_order": (_text, _u32, *_out),
}

# For each C function, its return type followed by its parameter types.
SIGNATURES: dict[str, tuple[Any, ...]] = {
    **{name: (c_int32, *types, POINTER(sy_error)) for name, types in _FALLIBLE.items()},
    "sy_version": (_text,),
    "sy_expr_node_count": (_size, _ptr),
    "sy_program_backend": (_u32, _ptr),
    "sy_eval": (c_double, _ptr, _ptr),
    "sy_grammar_free": (None, _ptr),
    "sy_expr_free": (None, _ptr),
    "sy_program_free": (None, _ptr),
}


def _load() -> ctypes.CDLL:
    names = {"darwin": "libshuntyard.dylib", "win32": "shuntyard.dll"}
    name = names.get(sys.platform, "libshuntyard.so")
    library = ctypes.CDLL(str(Path(__file__).parents[1] / name))
    for symbol, (result, *parameters) in SIGNATURES.items():
        function = getattr(library, symbol)
        function.restype, function.argtypes = result, parameters
    return library


# A CDLL releases the GIL during each call.
lib = _load()
