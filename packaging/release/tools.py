"""Runs the pinned tools. zig and cargo-zigbuild come from the `dist` group of pyproject.toml."""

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
#: For packaging/library/seal and packaging/library/core.
BINUTILS = {
    "LD": f"ld.lld-{LLVM}",
    "NM": f"llvm-nm-{LLVM}",
    "OBJCOPY": f"llvm-objcopy-{LLVM}",
    "AR": f"llvm-ar-{LLVM}",
}
# A maintainer's own settings must not reach a release.
_PRIVATE = (
    "MAKEFLAGS",
    "RUSTFLAGS",
    "CARGO_ENCODED_RUSTFLAGS",
    "CARGO_PROFILE_",
    "CARGO_BUILD_RUST",
)


def run(*command: str | Path, cwd: Path = ROOT, **variables: str) -> str:
    """Gives the output. Keywords are environment variables."""
    env = {name: value for name, value in os.environ.items() if not name.startswith(_PRIVATE)}
    env |= {"CARGO_TARGET_DIR": str(BUILD), "CARGO_ZIGBUILD_PYTHON_PATH": sys.executable}
    env |= {"PYTHON": sys.executable}
    env |= {"PATH": f"{os.environ['PATH']}{os.pathsep}{SCRIPTS}"} | BINUTILS | variables
    return subprocess.run(
        command, cwd=cwd, env=env, check=True, stdout=subprocess.PIPE, encoding="utf-8"
    ).stdout


def zig_cc(target: Target) -> list[str]:
    return [sys.executable, "-m", "ziglang", "cc", "-target", target.zig]


def for_zig(library: str) -> str:
    """zig knows one of Windows' libraries by another name."""
    return library.replace("-lsynchronization", "-lapi-ms-win-core-synch-l1-2-0")


def zig_folder() -> Path:
    return Path(run(sys.executable, "-c", "import ziglang; print(*ziglang.__path__)").strip())


def linker(target: Target) -> Path:
    """A script for rustc to link with. cargo-zigbuild turns rustc's options into zig's."""
    # For macOS rustc strips with this, which Debian's compiler lacks.
    _script("rust-objcopy", BINUTILS["OBJCOPY"])
    zigbuild = str(BIN / "cargo-zigbuild")
    return _script(f"{target.name}-gcc", zigbuild, "zig", "cc", "--", "-target", target.zig)


def _script(name: str, *command: str) -> Path:
    SCRIPTS.mkdir(parents=True, exist_ok=True)
    (SCRIPTS / name).write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
    (SCRIPTS / name).chmod(0o755)
    return SCRIPTS / name
