"""Links a target's shared library from shuntyard.o, the object file that `seal` produces."""

from __future__ import annotations

import shutil
from pathlib import Path

from targets import EXPORTS, LINUX, MACOS, WINDOWS, Target
from tools import BINUTILS, LLVM, for_zig, run, zig_cc, zig_folder

#: zig would link its own copies of these functions. They are imported from Windows' C runtime
#: instead, so that results match the user's C code.
MATH_FUNCTIONS = "ceil cos exp exp2 floor fma fmod ldexp lgamma log log10 log2 sin tan trunc"


def shared_library(target: Target, work: Path, lib: Path) -> None:
    link = {LINUX: _linux, MACOS: _macos, WINDOWS: _windows}[target.system]
    shared = lib / target.system.shared
    run(*link(target, work, lib), "-o", shared.name, cwd=work)
    shutil.copy(work / shared.name, shared)


def _zig_link_command(target: Target, *inputs: str) -> list[str]:
    libraries = for_zig(target.system.libraries).split()
    return [*zig_cc(target), "-shared", "-s", "-O2", "shuntyard.o", *inputs, *libraries, "-lunwind"]


def _linux(target: Target, work: Path, lib: Path) -> list[str]:
    (lib / LINUX.soname).symlink_to(LINUX.shared)
    (lib / "libshuntyard.so").symlink_to(LINUX.soname)
    options = f"-soname,{LINUX.soname},--gc-sections,-z,nodelete,-z,now"
    if not target.is_musl:
        return [*_zig_link_command(target), f"-Wl,{options}"]
    # musl's loader accepts any of the usual names for libc, but auditwheel recognises only
    # Alpine's, and zig uses another. So lld links against an empty library with Alpine's name.
    libc = f"libc.musl-{target.processor}.so.1"
    ld = [BINUTILS["LD"], "-shared", "-s"]
    run(*ld, "-m", f"elf_{target.processor}", "/dev/null", "-soname", libc, "-o", libc, cwd=work)
    return [*ld, "--eh-frame-hdr", *options.split(","), "shuntyard.o", libc]


def _macos(target: Target, work: Path, lib: Path) -> list[str]:
    """Returns a link command that uses lld, because zig's linker would export two extra symbols."""
    (lib / "libshuntyard.dylib").symlink_to(MACOS.shared)
    oldest = target.zig.partition(".")[2]
    return [
        f"ld64.lld-{LLVM}",
        *("-arch", target.processor.replace("aarch64", "arm64")),
        *("-platform_version", "macos", oldest, oldest),
        *("-dylib", "-install_name", MACOS.soname, "-headerpad_max_install_names"),
        *("-dead_strip", "-x", "shuntyard.o", str(zig_folder() / "lib/libc/darwin/libSystem.tbd")),
    ]


def _windows(target: Target, work: Path, lib: Path) -> list[str]:
    def import_library(dll: str, names: list[str], path: Path) -> str:
        machine = {"x86_64": "i386:x86-64", "i686": "i386", "aarch64": "arm64"}[target.processor]
        (work / f"{dll}.def").write_text("\n".join([f"LIBRARY {dll}.dll", "EXPORTS", *names]))
        run(f"llvm-dlltool-{LLVM}", "-m", machine, "-d", f"{dll}.def", "-l", path, cwd=work)
        return path.name

    for name in ("shuntyard.lib", "libshuntyard.dll.a"):
        import_library("shuntyard", EXPORTS, lib / name)
    ucrt = import_library("api-ms-win-crt-math-l1-1-0", MATH_FUNCTIONS.split(), work / "libmath.a")
    return _zig_link_command(target, ucrt, "shuntyard.def")
