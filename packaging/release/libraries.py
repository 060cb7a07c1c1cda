"""Builds the libraries and `shunt` for one target.

Link-time optimisation makes one object of the crate and Rust's runtime. Once only the API is global
in it, that object is the static library, and the shared one is linked from it.
"""

from __future__ import annotations

import json
import os
import re
import shutil
import struct
import subprocess
from pathlib import Path

import linking
from targets import BARE, BUILD, EXPORTS, LINUX, MACOS, ROOT, WINDOWS, Target
from tools import BINUTILS, linker, run, zig_cc

LEGACY = [name for name in EXPORTS if not name.startswith("sy_")]


def features(target: Target) -> str:
    return "legacy-symbols" if target.system is BARE else "cli,legacy-symbols,native"


def build(target: Target, work: Path, top: Path) -> None:
    """Fills `lib` and `bin` of the archive's `top` folder."""
    lib = top / "lib"
    lib.mkdir(parents=True)
    if not Path(
        run("rustc", "--print", "target-libdir", "--target", target.triple).strip()
    ).exists():
        run("packaging/need-rust")
    if target.system is BARE:
        flags = "\x1f".join(_anonymous_paths())
        run("packaging/core", target.triple, work, CARGO_ENCODED_RUSTFLAGS=flags)
    else:
        (top / "bin").mkdir()
        built, shunt = BUILD / "cross" / target.triple / "dist", "shunt"
        shunt += ".exe" * (target.system is WINDOWS)
        # On musl, the command then runs on any Linux.
        _rustc(target, ["--bin=shunt"], ["-Cstrip=symbols", *_alone(target)])
        shutil.copy(built / shunt, top / "bin")
        _rustc(target, ["--lib", "--crate-type=staticlib"], ["-Clto"])
        _seal(target, built / "libshuntyard.a", work)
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
    places += [(BUILD / "debian-rust/usr", "rust"), ((BUILD / "debian-rust/usr").resolve(), "rust")]
    places += [(registry, "crates") for registry in sorted(crates.glob("*"))]
    return [f"--remap-path-prefix={folder}={name}" for folder, name in places]


def _rustc(target: Target, what: list[str], last: list[str]) -> None:
    flags = ["-Cembed-bitcode=yes", *_anonymous_paths()]
    if target.triple.startswith("aarch64-unknown-linux"):
        # Their helpers came with GCC 10, which is far newer than glibc 2.17.
        flags.append("-Ctarget-feature=-outline-atomics")
    run(
        "packaging/cross",
        target.triple,
        "rustc",
        "--locked",
        "--profile=dist",
        "--no-default-features",
        f"--features={features(target)}",
        f"--config=target.{target.triple}.rustflags={json.dumps(flags)}",
        f"--config=target.{target.triple}.linker={json.dumps(str(linker(target)))}",
        *what,
        "--",
        *last,
        MACOSX_DEPLOYMENT_TARGET=target.zig.partition(".")[2] if target.system is MACOS else "",
        # Or the linker writes the time of day into shunt.exe.
        SOURCE_DATE_EPOCH="0",
    )


def _seal(target: Target, archive: Path, work: Path) -> None:
    """Writes shuntyard.o and libshuntyard.a, as packaging/seal does for ELF."""
    if target.system is LINUX:
        if target.is_musl:
            archive = _with_unwinder(target, archive, work)
        run("packaging/seal", archive, work)
        return
    ar, sealed = BINUTILS["AR"], work / "shuntyard.o"
    (member,) = (name for name in run(ar, "t", archive).split() if name.startswith("shuntyard"))
    run(ar, "x", archive, member, cwd=work)
    options = []
    if target.system is MACOS:
        options += [f"--keep-global-symbol=_{name}" for name in EXPORTS]
        options += [f"--weaken-symbol=_{name}" for name in LEGACY]
        options += ["-R__LLVM,__bitcode", "-R__LLVM,__cmdline"]
    else:
        options += ["-R.llvmbc", "-R.llvmcmd", "-R.llvm_addrsig"]
    run(BINUTILS["OBJCOPY"], "--strip-debug", *options, work / member, sealed)
    if target.system is WINDOWS:
        _localise(sealed, {"_" * (target.pointer_size == 4) + name for name in EXPORTS})
    kind = "darwin" if target.system is MACOS else "gnu"
    run(ar, "crsD", f"--format={kind}", "libshuntyard.a", sealed.name, cwd=work)


def _with_unwinder(target: Target, archive: Path, work: Path) -> Path:
    """Debian's musl-gcc has only glibc's unwinder. zig builds one, and tells where as it links."""
    (work / "empty.c").touch()
    link = [*zig_cc(target), "-v", "-shared", "empty.c", "-lunwind", "-o", "empty.so"]
    told = subprocess.run(link, cwd=work, check=True, capture_output=True, text=True).stderr
    unwinder = re.findall(r" (/(?:(?! /).)*/libunwind\.a)", told)[-1]
    run(BINUTILS["AR"], "qcLD", work / "both.a", archive, unwinder)
    return work / "both.a"


def _localise(coff: Path, kept: set[str]) -> None:
    """LLVM's objcopy cannot do this to COFF. The `.refptr` symbols are every MinGW object's."""
    external, static, record = 2, 3, struct.Struct("<8sIhHBB")
    data = bytearray(coff.read_bytes())
    at, count = struct.unpack_from("<II", data, 8)
    strings = at + count * record.size
    while at < strings:
        short, value, section, kind, scope, extras = record.unpack_from(data, at)
        start = strings + int.from_bytes(short[4:], "little")
        name = (short if any(short[:4]) else data[start : data.index(0, start)]).rstrip(b"\0")
        if scope == external and section > 0 and name.decode() not in kept and name[:1] != b".":
            record.pack_into(data, at, short, value, section, kind, static, extras)
        at += (1 + extras) * record.size
    coff.write_bytes(data)
