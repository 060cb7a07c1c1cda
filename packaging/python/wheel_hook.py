"""A Hatchling build hook that puts the shared library into the wheel.

The library is built with Cargo, unless SHUNTYARD_PREBUILT gives the path of an existing one.
"""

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

NOTICES = "THIRD-PARTY-NOTICES"


class LibraryHook(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        prebuilt = os.environ.get("SHUNTYARD_PREBUILT")
        library = Path(prebuilt) if prebuilt else self.build_library()
        name, platform = describe(library.read_bytes())
        if version == "editable":
            shutil.copy(library, Path(self.root, "bindings/python/shuntyard", name))
        else:
            build_data["force_include"][str(library)] = f"shuntyard/{name}"
        # Hatchling accepts licence files only in the project's root, so the notices are written
        # there and removed again in `finalize`.
        if notices := self.notices():
            Path(self.root, NOTICES).write_bytes(notices)
            self.metadata.core.license_files.append(NOTICES)
        # ctypes needs no Python ABI, so one wheel serves every version.
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        Path(self.root, NOTICES).unlink(missing_ok=True)

    def output(self, *command: str) -> bytes:
        return subprocess.run(command, cwd=self.root, check=True, stdout=subprocess.PIPE).stdout

    def build_library(self) -> Path:
        if shutil.which("cargo") is None:
            raise RuntimeError("building shuntyard needs Rust: `cargo` is not on PATH")
        command = ["cargo", "build-part", "--release", "--lib", "--features=c-library"]
        command += ["--message-format=json-render-diagnostics"]
        return next(
            Path(name)
            for message in map(json.loads, self.output(*command).splitlines())
            if "cdylib" in message.get("target", {}).get("kind", ())
            for name in message["filenames"]
            if name.endswith((".so", ".dylib", ".dll"))
        )

    def notices(self) -> bytes:
        """Returns the third-party notices. They are empty if there is no shell to collect them."""
        if "SHUNTYARD_NOTICES" in os.environ:
            return Path(os.environ["SHUNTYARD_NOTICES"]).read_bytes()
        if shutil.which("sh") is None:
            return b""
        host = self.output("rustc", "--print", "host-tuple").decode().strip()
        return self.output("sh", "packaging/library/notices", host, "c-library")


def describe(library: bytes) -> tuple[str, str]:
    """Returns the file name that the package loads, and the wheel's platform tag."""
    if library.startswith(b"MZ"):
        (header,) = struct.unpack_from("<I", library, 0x3C)
        (machine,) = struct.unpack_from("<H", library, header + 4)
        return "shuntyard.dll", {0x14C: "win32", 0x8664: "win_amd64", 0xAA64: "win_arm64"}[machine]
    if library.startswith(b"\xcf\xfa\xed\xfe"):
        return "libshuntyard.dylib", macos_tag(library)
    return "libshuntyard.so", elf_tag(library)


def macos_tag(library: bytes) -> str:
    """Returns the platform tag for the minimum macOS version in a Mach-O library."""
    # The offset of the minimum version in the load commands LC_VERSION_MIN_MACOSX and
    # LC_BUILD_VERSION.
    version_offsets = {0x24: 8, 0x32: 12}
    at = 32  # The load commands follow the 32-byte header.
    while (command := struct.unpack_from("<II", library, at))[0] not in version_offsets:
        at += command[1]
    minor, major = struct.unpack_from("<xBH", library, at + version_offsets[command[0]])
    processor = {7: "x86_64", 12: "arm64"}[library[4]]
    # From macOS 11 on, pip recognises only major versions, so the version is rounded up.
    if major > 10:
        major, minor = major + (minor > 0), 0
    return f"macosx_{major}_{minor}_{processor}"


def elf_tag(library: bytes) -> str:
    """Returns the platform tag of an ELF library.

    The highest glibc version among the library's symbols is the oldest glibc that can load it.
    """
    host_tag = re.sub("[-.]", "_", sysconfig.get_platform())
    if not host_tag.startswith("linux_"):
        return host_tag
    processor = {3: "i686", 62: "x86_64", 183: "aarch64"}.get(
        library[18], host_tag[len("linux_") :]
    )
    if minors := re.findall(rb"GLIBC_2\.(\d+)", library):
        minor = max(17, *map(int, minors))
        # pip before 20.3 recognises only the older name, manylinux2014.
        return f"manylinux_2_{minor}_{processor}" + f".manylinux2014_{processor}" * (minor == 17)
    return f"musllinux_1_2_{processor}"
