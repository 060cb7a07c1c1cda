"""Runs the pinned tools. zig and cargo-zigbuild come from the `dist` group of pyproject.toml."""

from __future__ import annotations

import os
import shlex
import subprocess
import sys
from pathlib import Path

from targets import BUILD, ROOT, Target

BIN = Path(sys.executable).parent
LLVM = 19
#: For bindings/seal and bindings/core.
BINUTILS = {
    "LD": f"ld.lld-{LLVM}",
    "NM": f"llvm-nm-{LLVM}",
    "OBJCOPY": f"llvm-objcopy-{LLVM}",
    "AR": f"llvm-ar-{LLVM}",
}
# A maintainer's own settings must not reach a release.
_PRIVATE = ("MAKEFLAGS", "RUSTFLAGS", "CARGO_ENCODED_RUSTFLAGS", "CARGO_PROFILE_", "CARGO_BUILD_RUST")


def run(*command: str | Path, cwd: Path = ROOT, **variables: str) -> str:
    """Gives the output. Keywords are environment variables."""
    env = {name: value for name, value in os.environ.items() if not name.startswith(_PRIVATE)}
    env |= {"CARGO_TARGET_DIR": str(BUILD), "CARGO_ZIGBUILD_PYTHON_PATH": sys.executable}
    env |= BINUTILS | variables
    return subprocess.run(
        command, cwd=cwd, env=env, check=True, stdout=subprocess.PIPE, encoding="utf-8"
    ).stdout


def zig_cc(target: Target) -> list[str]:
    return [sys.executable, "-m", "ziglang", "cc", "-target", target.zig]


def zig_folder() -> Path:
    return Path(run(sys.executable, "-c", "import ziglang; print(*ziglang.__path__)").strip())


def linker(target: Target) -> Path:
    """A script for rustc to link with. cargo-zigbuild turns rustc's options into zig's."""
    script = BUILD / "dist-work/linkers" / f"{target.name}-gcc"
    command = [str(BIN / "cargo-zigbuild"), "zig", "cc", "--", "-target", target.zig]
    script.parent.mkdir(parents=True, exist_ok=True)
    script.write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
    script.chmod(0o755)
    return script
