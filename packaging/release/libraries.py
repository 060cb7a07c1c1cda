"""Builds the libraries and `shunt` for one target.

Link-time optimisation makes one object of the crate and Rust's runtime. Once only the API is global
in it, that object is the static library, and the shared one is linked from it. That compiles the
crate again after `shunt`, but takes 30 KiB off each program that links it.
"""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import linking
from targets import BARE, BUILD, LINUX, MACOS, ROOT, WINDOWS, Target
from tools import BINUTILS, linker, run, zig_cc


def features(target: Target) -> str:
    return "" if target.system is BARE else "c-library,cli"


def build(target: Target, work: Path, top: Path) -> None:
    """Fills `lib` and `bin` of the archive's `top` folder."""
    lib = top / "lib"
    lib.mkdir(parents=True)
    if _own_std(target):
        run("packaging/toolchain/need-rust")
    if target.has_core:
        # It prints no panic, and so holds no path.
        flags = " ".join(_flags(target))
        run(
            "packaging/library/core",
            target.triple,
            work,
            RUSTFLAGS=flags,
            SHUNTYARD_BUILD_STD=_own_std(target),
        )
        shutil.copy(work / "libshuntyard_core.a", lib)
    if target.system is not BARE:
        (top / "bin").mkdir()
        built, shunt = BUILD / "cross" / target.triple / "dist", "shunt"
        shunt += ".exe" * (target.system is WINDOWS)
        # On musl, the command then runs on any Linux.
        _rustc(target, ["--bin=shunt"], ["-Cstrip=symbols", *_alone(target)])
        shutil.copy(built / shunt, top / "bin")
        _rustc(target, ["--lib", "--crate-type=staticlib"], ["-Clto"])
        archive = built / "libshuntyard.a"
        archive = _with_unwinder(target, archive, work) if target.is_musl else archive
        run("packaging/library/seal", *["--alone"] * (target.system is not LINUX), archive, work)
        linking.shared_library(target, work, lib)
    shutil.copy(work / "libshuntyard.a", lib)


def _alone(target: Target) -> list[str]:
    flags = ["-Ctarget-feature=+crt-static", "-Clink-self-contained=no"]
    return flags if target.is_musl else []


def _anonymous_paths() -> list[str]:
    """Of two that match, the later wins."""
    crates = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo")) / "registry/src"
    sysroot = Path(run("rustc", "--print", "sysroot").strip())
    places = [(ROOT, "shuntyard"), (BUILD, "build"), (sysroot, "rust")]
    places += [(BUILD / "cross-rust/usr", "rust"), ((BUILD / "cross-rust/usr").resolve(), "rust")]
    places += [(registry, "crates") for registry in sorted(crates.glob("*"))]
    return [f"--remap-path-prefix={folder}={name}" for folder, name in places]


def _flags(target: Target) -> list[str]:
    # The helpers for atomics came with GCC 10, which is far newer than glibc 2.17.
    is_arm = target.triple.startswith("aarch64-unknown-linux")
    return ["-Ctarget-feature=-outline-atomics"] * is_arm


def _own_std(target: Target) -> str:
    """Every target but the host builds its standard library.

    One that comes ready lacks our flags, and so is not inlined on AArch64. For macOS, its path
    would change the checksum of `shunt`.
    """
    return "" if target.triple == run("rustc", "--print", "host-tuple").strip() else "yes"


def _rustc(target: Target, what: list[str], last: list[str]) -> None:
    flags = ["-Cembed-bitcode=yes", *_anonymous_paths(), *_flags(target)]
    run(
        "packaging/toolchain/cross",
        target.triple,
        "build-part",
        "--profile=dist",
        f"--features={features(target)}",
        f"--config=target.{target.triple}.rustflags={json.dumps(flags)}",
        f"--config=target.{target.triple}.linker={json.dumps(str(linker(target)))}",
        *what,
        "--",
        *last,
        MACOSX_DEPLOYMENT_TARGET=target.zig.partition(".")[2] if target.system is MACOS else "",
        # Or the linker writes the time of day into shunt.exe.
        SOURCE_DATE_EPOCH="0",
        SHUNTYARD_BUILD_STD=_own_std(target),
    )


def _with_unwinder(target: Target, archive: Path, work: Path) -> Path:
    """Debian's musl-gcc has only glibc's unwinder. zig builds one, and tells where as it links."""
    (work / "empty.c").touch()
    link = [*zig_cc(target), "-v", "-shared", "empty.c", "-lunwind", "-o", "empty.so"]
    told = subprocess.run(link, cwd=work, check=True, capture_output=True, text=True).stderr
    unwinder = re.findall(r" (/(?:(?! /).)*/libunwind\.a)", told)[-1]
    run(BINUTILS["AR"], "qcLD", work / "both.a", archive, unwinder)
    return work / "both.a"
