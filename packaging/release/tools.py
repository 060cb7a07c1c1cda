"""Runs the build tools. The `dist` group of pyproject.toml pins zig and cargo-zigbuild."""

from __future__ import annotations

import os
import shlex
import subprocess
import sys
from pathlib import Path

from targets import BUILD, ROOT, Target

BIN = Path(sys.executable).parent
SCRIPTS = BUILD / "dist-work/linkers"
LLVM = 22
#: The tools that the `seal` and `core` scripts in packaging/library read from the environment.
BINUTILS = {
    "LD": f"ld.lld-{LLVM}",
    "NM": f"llvm-nm-{LLVM}",
    "OBJCOPY": f"llvm-objcopy-{LLVM}",
    "AR": f"llvm-ar-{LLVM}",
}
# Environment variables with these prefixes are removed, so that a maintainer's own settings cannot
# affect a release.
_IGNORED_VARIABLES = (
    "MAKEFLAGS",
    "RUSTFLAGS",
    "CARGO_ENCODED_RUSTFLAGS",
    "CARGO_PROFILE_",
    "CARGO_BUILD_RUST",
)


def run(*command: str | Path, cwd: Path = ROOT, **variables: str) -> str:
    """Runs a command and returns its output. Keyword arguments set environment variables."""
    env = {
        name: value for name, value in os.environ.items() if not name.startswith(_IGNORED_VARIABLES)
    }
    env |= {"CARGO_TARGET_DIR": str(BUILD), "CARGO_ZIGBUILD_PYTHON_PATH": sys.executable}
    env |= {"PYTHON": sys.executable}
    env |= {"PATH": f"{os.environ['PATH']}{os.pathsep}{SCRIPTS}"} | BINUTILS | variables
    return subprocess.run(
        command, cwd=cwd, env=env, check=True, stdout=subprocess.PIPE, encoding="utf-8"
    ).stdout


def zig_cc(target: Target) -> list[str]:
    return [sys.executable, "-m", "ziglang", "cc", "-target", target.zig]


def for_zig(library: str) -> str:
    """Translates linker flags for zig, which has another name for one Windows library."""
    return library.replace("-lsynchronization", "-lapi-ms-win-core-synch-l1-2-0")


def zig_folder() -> Path:
    return Path(run(sys.executable, "-c", "import ziglang; print(*ziglang.__path__)").strip())


def linker(target: Target) -> Path:
    """Returns a wrapper that rustc can use as its linker. It calls zig through cargo-zigbuild."""
    # rustc strips macOS binaries with `rust-objcopy`, which Debian's Rust packages do not include.
    _script("rust-objcopy", BINUTILS["OBJCOPY"])
    zigbuild = str(BIN / "cargo-zigbuild")
    return _script(f"{target.name}-gcc", zigbuild, "zig", "cc", "--", "-target", target.zig)


def _script(name: str, *command: str) -> Path:
    SCRIPTS.mkdir(parents=True, exist_ok=True)
    (SCRIPTS / name).write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
    (SCRIPTS / name).chmod(0o755)
    return SCRIPTS / name
