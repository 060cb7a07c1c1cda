"""Puts the shared library inside the wheel: the one that SHUNTYARD_PREBUILT names, or Cargo's."""

from __future__ import annotations

import json
import os
import re
import shutil
import struct
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

FEATURES = "legacy-symbols,native"


class LibraryHook(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if "SHUNTYARD_PREBUILT" in os.environ:
            library = Path(os.environ["SHUNTYARD_PREBUILT"])
            notices: Path | None = Path(os.environ["SHUNTYARD_NOTICES"])
        else:
            library = self.build_library()
            notices = self.write_notices(library.with_name("THIRD-PARTY-NOTICES"))
        name, platform = describe(library.read_bytes())
        if version == "editable":
            shutil.copy(library, Path(self.root, "bindings/python/shuntyard", name))
        else:
            build_data["force_include"][str(library)] = f"shuntyard/{name}"
        if notices:
            build_data["extra_metadata"][str(notices)] = notices.name
        # ctypes needs no Python ABI, so one wheel serves every version.
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def output(self, *command: str) -> bytes:
        return subprocess.run(command, cwd=self.root, check=True, stdout=subprocess.PIPE).stdout

    def build_library(self) -> Path:
        if shutil.which("cargo") is None:
            raise RuntimeError("building shuntyard needs Rust: `cargo` is not on PATH")
        command = ["cargo", "build", "--release", "--lib", "--locked", "--no-default-features"]
        command += [f"--features={FEATURES}", "--message-format=json-render-diagnostics"]
        return next(
            Path(name)
            for message in map(json.loads, self.output(*command).splitlines())
            if "cdylib" in message.get("target", {}).get("kind", ())
            for name in message["filenames"]
            if name.endswith((".so", ".dylib", ".dll"))
        )

    def write_notices(self, path: Path) -> Path | None:
        """That takes a shell, which a build on Windows may lack."""
        if shutil.which("sh") is None:
            return None
        host = self.output("rustc", "--print", "host-tuple").decode().strip()
        path.write_bytes(self.output("sh", "packaging/notices", host, FEATURES))
        return path


def describe(library: bytes) -> tuple[str, str]:
    """The name that the package loads it by, and the platforms that it runs on."""
    if library.startswith(b"MZ"):
        (header,) = struct.unpack_from("<I", library, 0x3C)
        (machine,) = struct.unpack_from("<H", library, header + 4)
        return "shuntyard.dll", {0x14C: "win32", 0x8664: "win_amd64", 0xAA64: "win_arm64"}[machine]
    if library.startswith(b"\xcf\xfa\xed\xfe"):
        return "libshuntyard.dylib", macos_tag(library)
    return "libshuntyard.so", elf_tag(library)


def macos_tag(library: bytes) -> str:
    # Where LC_VERSION_MIN_MACOSX and LC_BUILD_VERSION hold the oldest system.
    places, at = {0x24: 8, 0x32: 12}, 32
    while (command := struct.unpack_from("<II", library, at))[0] not in places:
        at += command[1]
    minor, major = struct.unpack_from("<xBH", library, at + places[command[0]])
    processor = {7: "x86_64", 12: "arm64"}[library[4]]
    # From macOS 11 on, pip knows only whole versions.
    if major > 10:
        major, minor = major + (minor > 0), 0
    return f"macosx_{major}_{minor}_{processor}"


def elf_tag(library: bytes) -> str:
    """The newest version among its glibc symbols is the oldest that it runs on."""
    own = re.sub("[-.]", "_", sysconfig.get_platform())
    if not own.startswith("linux_"):
        return own
    processor = {3: "i686", 62: "x86_64", 183: "aarch64"}.get(library[18], own[len("linux_") :])
    if minors := re.findall(rb"GLIBC_2\.(\d+)", library):
        return f"manylinux_2_{max(17, *map(int, minors))}_{processor}"
    return f"musllinux_1_2_{processor}"
