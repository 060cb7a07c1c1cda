"""Builds the shared library with Cargo, and puts it inside the wheel."""

from __future__ import annotations

import json
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CargoHook(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if shutil.which("cargo") is None:
            raise RuntimeError("building shuntyard needs Rust: `cargo` is not on PATH")
        command = ["cargo", "build", "--release", "--lib", "--locked"]
        command += ["--message-format=json-render-diagnostics"]
        output = subprocess.run(command, cwd=self.root, check=True, stdout=subprocess.PIPE).stdout
        library = next(
            Path(name)
            for message in map(json.loads, output.splitlines())
            if "cdylib" in message.get("target", {}).get("kind", ())
            for name in message["filenames"]
            if name.endswith((".so", ".dylib", ".dll"))
        )
        if version == "editable":
            shutil.copy(library, Path(__file__).parent / "shuntyard")
        else:
            build_data["force_include"][str(library)] = f"shuntyard/{library.name}"
        # ctypes needs no Python ABI, so one wheel serves every version.
        build_data.update(pure_python=False, tag=f"py3-none-{platform_tag(library)}")


def platform_tag(library: Path) -> str:
    """On Linux, the newest version among its glibc symbols is the oldest that it runs on."""
    platform = re.sub("[-.]", "_", sysconfig.get_platform())
    minors = re.findall(rb"GLIBC_2\.(\d+)", library.read_bytes())
    if platform.startswith("linux_") and minors:
        return platform.replace("linux", f"manylinux_2_{max(17, *map(int, minors))}")
    return platform
