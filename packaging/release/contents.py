"""Adds the headers, build-system files, README and licences to a release archive's folder."""

from __future__ import annotations

import re
import shutil
from pathlib import Path

from libraries import features
from targets import BARE, LINUX, ROOT, VERSION, WINDOWS, Target
from tools import run, zig_folder

_CORE_REMARK = """
`lib/libshuntyard_core.a` has the same functions in far less code, and needs only `-lm`. It has no
native code, threads or vector batches. Its name is `shuntyard-core` in pkg-config, and
`shuntyard::core` in CMake.
"""


def add(target: Target, top: Path) -> None:
    shutil.copytree(ROOT / "include", top / "include")
    for name in ("CMakeLists.txt", "selftest.c"):
        shutil.copy(ROOT / "packaging/release" / name, top)
    _fill(target, "packaging/release/README.md.in", top)
    write_build_files(target, top / "lib", prefix="${pcfiledir}/../..", libdir="lib")
    (top / "licenses").mkdir()
    for licence in ROOT.glob("LICENSE-*"):
        shutil.copy(licence, top / "licenses")
    (top / "licenses/THIRD-PARTY-NOTICES").write_text(_notices(target), encoding="utf-8")


def write_build_files(target: Target, lib: Path, prefix: str, libdir: str) -> None:
    """Writes the pkg-config and CMake files. `libdir` is the path of `lib` relative to `prefix`."""
    paths = {
        "PREFIX": prefix,
        "LIBDIR": "${prefix}/" + libdir,
        "LIB_TO_INCLUDE": "../" * len(libdir.split("/")) + "include",
    }
    _fill(target, "packaging/install/shuntyard.pc.in", lib / "pkgconfig", **paths)
    if target.has_core:
        _fill(target, "packaging/install/shuntyard-core.pc.in", lib / "pkgconfig", **paths)
    for name in ("Config", "ConfigVersion"):
        _fill(target, f"packaging/cmake/shuntyard{name}.cmake.in", lib / "cmake/shuntyard", **paths)


def _fill(target: Target, template: str, folder: Path, **values: str) -> None:
    """Writes `template` into `folder`, with each `@NAME@` replaced by its value for the target."""
    system = target.system
    values |= {
        "VERSION": VERSION,
        "TARGET": target.name,
        "NEEDS": target.needs,
        "POINTER_SIZE": str(target.pointer_size),
        "REMARK": system.remark,
        "SHARED": system.shared,
        "SONAME": system.soname,
        "STATIC_LIBS": system.libraries,
        "CORE_LIBS": f" {system.libraries} {system.trim}" * (system is BARE),
        "CORE_REMARK": _CORE_REMARK * (target.has_core and system is not BARE),
        "TRIM": system.trim,
        "HIDE": "ON" if system is LINUX else "OFF",
    }
    folder.mkdir(parents=True, exist_ok=True)
    text = re.sub(r"@([A-Z_]+)@", lambda found: values[found[1]], (ROOT / template).read_text())
    (folder / Path(template).stem).write_text(text)


def _notices(target: Target) -> str:
    """Returns the licence notices of the Rust crates, and of the runtimes that zig links in."""
    linked = {"zig's compiler runtime": "LICENSE"} if target.zig else {}
    if target.system in (LINUX, WINDOWS):
        linked["LLVM's libunwind"] = "lib/libunwind/LICENSE.TXT"
    if target.system is WINDOWS:
        linked["mingw-w64's runtime"] = "lib/libc/mingw/COPYING"
    if target.zig:
        linked["musl"] = "lib/libc/musl/COPYRIGHT"
    return run("packaging/library/notices", target.triple, features(target)) + "".join(
        f"\n======== {name} ========\n\n{(zig_folder() / file).read_text(encoding='utf-8')}"
        for name, file in linked.items()
    )
