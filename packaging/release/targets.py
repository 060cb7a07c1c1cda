"""The platforms that releases are built for. The build and its tests both read this table."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
DIST = BUILD / "dist"
VERSION: str = re.findall(r'(?m)^version = "(.*)"', (ROOT / "Cargo.toml").read_text())[0]
EXPORTS = (ROOT / "c-tests/expected/exports.txt").read_text().split()


@dataclass(frozen=True)
class System:
    """What the libraries of one operating system have in common."""

    name: str
    #: The path of the shared library, relative to `lib`.
    shared: str
    #: The name under which programs load the shared library.
    soname: str
    #: The system libraries that a program must link along with the static library.
    libraries: str
    #: A paragraph for the archive's README.
    remark: str
    #: The linker flag that discards unused code.
    trim: str = "-Wl,--gc-sections"


_RPATH = "For the shared library, link with `-Llib -lshuntyard -Wl,-rpath,$PWD/lib`."
LINUX = System(
    "linux", f"libshuntyard.so.{VERSION}", "libshuntyard.so.0", "-lpthread -ldl -lm", _RPATH
)
MACOS = System(
    "macos", "libshuntyard.0.dylib", "@rpath/libshuntyard.0.dylib", "-lm", _RPATH, "-Wl,-dead_strip"
)
WINDOWS = System(
    "windows",
    "../bin/shuntyard.dll",
    "shuntyard.dll",
    "-ladvapi32 -lntdll -lsynchronization",
    "The static library is for MinGW's GCC and Clang. MSVC uses the DLL, which must be beside the\n"
    "program or on the PATH: `cl selftest.c /Iinclude lib\\shuntyard.lib`.",
)
BARE = System(
    "bare",
    "",
    "",
    "-lm",
    "This is the small core. Add your board's options. It needs `malloc`,\n"
    "`realloc`, `free` and <math.h> from newlib or picolibc.",
)


@dataclass(frozen=True)
class Target:
    name: str
    system: System
    #: The Rust target triple.
    triple: str
    #: zig's name for the target. It is empty for bare metal, where nothing is linked.
    zig: str
    #: What a machine needs to run this build, in the words of the README and the manual.
    needs: str
    #: Debian's name for the architecture, or empty if no Debian package is built.
    debian: str = ""

    @property
    def folder(self) -> str:
        return f"shuntyard-{VERSION}-{self.name}"

    @property
    def archive(self) -> str:
        return self.folder + (".zip" if self.system is WINDOWS else ".tar.gz")

    @property
    def deb(self) -> str:
        return f"shuntyard_{VERSION}_{self.debian}.deb"

    @property
    def processor(self) -> str:
        return self.name.split("-")[0]

    @property
    def is_musl(self) -> bool:
        return self.name.endswith("musl")

    @property
    def has_core(self) -> bool:
        """Whether the archive includes the small core. Only targets that the tests can run do."""
        return self.system is not MACOS and self.name != "aarch64-windows"

    @property
    def pointer_size(self) -> int:
        return 8 if self.triple.startswith(("x86_64", "aarch64")) else 4


_GLIBC, _WINDOWS = "Linux with glibc 2.17 or later", "Windows 10 or later"
# fmt: off
TARGETS = (
    Target("x86_64-linux-gnu", LINUX, "x86_64-unknown-linux-gnu", "x86_64-linux-gnu.2.17", _GLIBC, "amd64"),
    Target("aarch64-linux-gnu", LINUX, "aarch64-unknown-linux-gnu", "aarch64-linux-gnu.2.17", _GLIBC, "arm64"),
    Target("x86_64-linux-musl", LINUX, "x86_64-unknown-linux-musl", "x86_64-linux-musl", "Linux with musl 1.2 or later"),
    Target("x86_64-windows", WINDOWS, "x86_64-pc-windows-gnullvm", "x86_64-windows-gnu", _WINDOWS),
    Target("i686-windows", WINDOWS, "i686-pc-windows-gnullvm", "x86-windows-gnu", _WINDOWS),
    Target("aarch64-windows", WINDOWS, "aarch64-pc-windows-gnullvm", "aarch64-windows-gnu", _WINDOWS),
    Target("x86_64-macos", MACOS, "x86_64-apple-darwin", "x86_64-macos.10.13", "macOS 10.13 or later"),
    Target("aarch64-macos", MACOS, "aarch64-apple-darwin", "aarch64-macos.11.0", "macOS 11 or later"),
    Target("thumbv6m", BARE, "thumbv6m-none-eabi", "", "a Cortex-M0 or M0+"),
    Target("thumbv7m", BARE, "thumbv7m-none-eabi", "", "a Cortex-M3, or a later one with soft floats"),
    Target("thumbv7em-hf", BARE, "thumbv7em-none-eabihf", "", "a Cortex-M4F or M7 with hard floats"),
    Target("riscv32imc", BARE, "riscv32imc-unknown-none-elf", "", "an RV32IMC with soft floats"),
)
# fmt: on


def chosen() -> list[Target]:
    """Returns the targets named in the environment variable TARGETS, or all if it is empty."""
    known = {target.name: target for target in TARGETS}
    names = os.environ.get("TARGETS", "").replace(",", " ").split() or list(known)
    for name in names:
        if name not in known:
            raise SystemExit(f"there is no target {name}; there are: {' '.join(known)}")
    return [known[name] for name in dict.fromkeys(names)]
