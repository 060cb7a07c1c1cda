"""Builds the libraries and `shunt` for one target.

Link-time optimisation merges the crate and Rust's runtime into one object file, in which `seal`
leaves only the C API global. That object becomes the static library, and the shared library is
linked from it. This needs a second compilation after the one for `shunt`, but makes each statically
linked program 30 KiB smaller.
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
    """Builds the files of `lib` and `bin` in `top`, the archive's top-level folder."""
    lib = top / "lib"
    lib.mkdir(parents=True)
    if _build_std(target):
        run("packaging/toolchain/need-rust")
    if target.has_core:
        # The small core has no panic messages, so it holds no source paths to remap.
        flags = " ".join(_flags(target))
        run(
            "packaging/library/core",
            target.triple,
            work,
            RUSTFLAGS=flags,
            SHUNTYARD_BUILD_STD=_build_std(target),
        )
        shutil.copy(work / "libshuntyard_core.a", lib)
    if target.system is not BARE:
        (top / "bin").mkdir()
        built = BUILD / "cross" / target.triple / "dist"
        shunt = "shunt.exe" if target.system is WINDOWS else "shunt"
        _rustc(target, ["--bin=shunt"], ["-Cstrip=symbols", *_static_link_flags(target)])
        shutil.copy(built / shunt, top / "bin")
        _rustc(target, ["--lib", "--crate-type=staticlib"], ["-Clto"])
        archive = built / "libshuntyard.a"
        archive = _with_unwinder(target, archive, work) if target.is_musl else archive
        run("packaging/library/seal", *["--alone"] * (target.system is not LINUX), archive, work)
        linking.shared_library(target, work, lib)
    shutil.copy(work / "libshuntyard.a", lib)


def _static_link_flags(target: Target) -> list[str]:
    """Returns the flags that link `shunt` statically on musl, so that it runs on any Linux."""
    flags = ["-Ctarget-feature=+crt-static", "-Clink-self-contained=no"]
    return flags if target.is_musl else []


def _path_remapping_flags() -> list[str]:
    """Returns the flags that keep the build machine's paths out of the binaries.

    If two prefixes match a path, rustc uses the later one.
    """
    crates = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo")) / "registry/src"
    sysroot = Path(run("rustc", "--print", "sysroot").strip())
    prefixes = [(ROOT, "shuntyard"), (BUILD, "build"), (sysroot, "rust")]
    prefixes += [(BUILD / "cross-rust/usr", "rust"), ((BUILD / "cross-rust/usr").resolve(), "rust")]
    prefixes += [(registry, "crates") for registry in sorted(crates.glob("*"))]
    return [f"--remap-path-prefix={folder}={name}" for folder, name in prefixes]


def _flags(target: Target) -> list[str]:
    # Outlined atomics call helpers from GCC 10, which systems as old as glibc 2.17 lack.
    is_arm = target.triple.startswith("aarch64-unknown-linux")
    return ["-Ctarget-feature=-outline-atomics"] * is_arm


def _build_std(target: Target) -> str:
    """Returns the value of SHUNTYARD_BUILD_STD: every target but the host builds its own std.

    A prebuilt standard library is compiled without our target features, so on AArch64 its functions
    would not be inlined. On macOS, its path would change the checksum of `shunt`.
    """
    return "" if target.triple == run("rustc", "--print", "host-tuple").strip() else "yes"


def _rustc(target: Target, cargo_options: list[str], rustc_options: list[str]) -> None:
    flags = ["-Cembed-bitcode=yes", *_path_remapping_flags(), *_flags(target)]
    run(
        "packaging/toolchain/cross",
        target.triple,
        "build-part",
        "--profile=dist",
        f"--features={features(target)}",
        f"--config=target.{target.triple}.rustflags={json.dumps(flags)}",
        f"--config=target.{target.triple}.linker={json.dumps(str(linker(target)))}",
        *cargo_options,
        "--",
        *rustc_options,
        MACOSX_DEPLOYMENT_TARGET=target.zig.partition(".")[2] if target.system is MACOS else "",
        # Without this, the linker writes the current time into shunt.exe.
        SOURCE_DATE_EPOCH="0",
        SHUNTYARD_BUILD_STD=_build_std(target),
    )


def _with_unwinder(target: Target, archive: Path, work: Path) -> Path:
    """Returns a copy of `archive` that includes LLVM's libunwind, built by zig.

    Debian's musl-gcc has no unwinder for musl. zig prints the path of its own in a verbose link.
    """
    (work / "empty.c").touch()
    link = [*zig_cc(target), "-v", "-shared", "empty.c", "-lunwind", "-o", "empty.so"]
    log = subprocess.run(link, cwd=work, check=True, capture_output=True, text=True).stderr
    unwinder = re.findall(r" (/(?:(?! /).)*/libunwind\.a)", log)[-1]
    run(BINUTILS["AR"], "qcLD", work / "both.a", archive, unwinder)
    return work / "both.a"
