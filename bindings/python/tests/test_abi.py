"""The ctypes declarations match shuntyard.h."""

import ctypes
import re
from pathlib import Path

import pytest
import shuntyard
from shuntyard import _abi

HEADER = re.sub(r"//.*", "", (Path(__file__).parents[3] / "include/shuntyard.h").read_text())
SCALARS = {
    "void": None,
    "double": ctypes.c_double,
    "ptrdiff_t": ctypes.c_ssize_t,
    "size_t": ctypes.c_size_t,
    "sy_status": ctypes.c_int32,
    "uint32_t": ctypes.c_uint32,
    "char": ctypes.c_char,
    "sy_block_callback": _abi.sy_block_callback,
    "sy_reason_observer": _abi.sy_reason_observer,
    "sy_scanner": _abi.sy_scanner,
    "sy_resolver": _abi.sy_resolver,
    "sy_integer_resolver": _abi.sy_integer_resolver,
    "int64_t": ctypes.c_int64,
    "sy_destructor": ctypes.c_void_p,
}


def matches(declaration, ctype):
    """Return whether a C declaration, with or without a name, can be passed as this ctypes type."""
    base = re.sub(r"\b(const|struct)\b", "", declaration).replace("*", " ").split()[0]
    if length := re.search(r"\[(\d+)\]", declaration):
        return ctype is SCALARS[base] * int(length[1])
    if "*" not in declaration:
        return ctype is SCALARS[base]
    if ctype is ctypes.POINTER(ctypes.POINTER(ctypes.c_double)):
        return (base, declaration.count("*")) == ("double", 2)
    if ctype is ctypes.c_void_p or declaration.count("*") > 1:
        return ctype is ctypes.c_void_p
    target = SCALARS.get(base) or getattr(_abi, base)
    return ctype is (ctypes.c_char_p if base == "char" else ctypes.POINTER(target))


def all_match(result, parameters, ctypes_):
    declarations = [result] + ([] if parameters == "void" else parameters.split(","))
    return len(declarations) == len(ctypes_) and all(map(matches, declarations, ctypes_))


def enum(name):
    body = re.search(rf"typedef enum {name} {{(.*?)}}", HEADER, re.S)[1]
    return {key: int(value) for key, value in re.findall(rf"{name.upper()}_(\w+) = (\d+)", body)}


@pytest.mark.parametrize("name", _abi.SIGNATURES)
def test_functions(name):
    declaration = re.search(rf"^([\w *]+)\b{name}\((.*?)\);", HEADER, re.S | re.M)
    assert all_match(*declaration.groups(), _abi.SIGNATURES[name])


@pytest.mark.parametrize(
    "name",
    ["sy_block_callback", "sy_reason_observer", "sy_scanner", "sy_resolver", "sy_integer_resolver"],
)
def test_callbacks(name):
    declaration, ctype = (
        re.search(rf"typedef (\w+) \(\*{name}\)\(([^;]*)\);", HEADER),
        SCALARS[name],
    )
    assert all_match(*declaration.groups(), (ctype._restype_, *ctype._argtypes_))


@pytest.mark.parametrize(
    "name", ["sy_error", "sy_node", "sy_column", "sy_array", "sy_integer", "sy_step"]
)
def test_structs(name):
    fields = re.search(rf"typedef struct {name} {{(.*?)}}", HEADER, re.S)[1].split(";")[:-1]
    declared = getattr(_abi, name)._fields_
    assert [re.search(r"(\w+)(\[\d+\])?$", field)[1] for field in fields] == [*dict(declared)]
    assert all(map(matches, fields, dict(declared).values()))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("sy_format", [name.replace("counted", "rpn_counted") for name in _abi.FORMATS]),
        ("sy_node_kind", _abi.NODE_KINDS),
        ("sy_names", _abi.NAME_LISTS),
        ("sy_kind", _abi.KINDS),
        ("sy_backend", _abi.BACKENDS),
        ("sy_type", _abi.TYPES),
        ("sy_fixity", _abi.FIXITIES),
        ("sy_category", _abi.CATEGORIES),
        ("sy_option", _abi.OPTIONS),
        ("sy_implicit", _abi.IMPLICIT),
        ("sy_quotes", _abi.QUOTES),
        ("sy_action", _abi.ACTIONS),
        ("sy_legacy_operands", _abi.LEGACY_OPERANDS),
    ],
)
def test_enums(name, values):
    assert enum(name) == {value.upper(): number for number, value in enumerate(values)}


def test_statuses_and_macros():
    assert enum("sy_err") == {status.name: status.value for status in shuntyard.Status}
    assert f'#define SY_VERSION "{shuntyard.__version__}"\n' in HEADER
    for name in (name for name in vars(_abi) if name.startswith("SY_")):
        assert f"#define {name} {getattr(_abi, name)}\n" in HEADER
