"""Builds and runs C programs against an unpacked archive, in each way that the manual shows."""

import os
import re
import shlex
import shutil
import subprocess

import pytest
from conftest import WINE_PREFIX, for_targets, run
from machines import LINKED_ONLY, MACHINES, NATIVE
from sizes import CALLS, LIMITS, check_sizes
from targets import BARE, DIST, ROOT, VERSION, WINDOWS, chosen
from tools import LLVM, for_zig

WORKS = f"shuntyard {VERSION} works\n"
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror"]
PROJECT = """
cmake_minimum_required(VERSION 3.24)
project(consumer LANGUAGES C)
{find}
foreach(library {libraries})
  add_executable(${{library}} "{source}")
  target_link_libraries(${{library}} shuntyard::${{library}})
endforeach()
"""
# MSVC's C library is not available on Linux, so this program uses no C library.
FREESTANDING = """
#include <shuntyard.h>
#include <shuntyard_legacy.h>
int start(void) {
    double value;
    return sy_calculate(NULL, "6 * 7", NULL, NULL, 0, &value, NULL) || value != 42 || op_preced('*') != 3;
}
int _fltused;
"""
PRINTING = r"""
#include <shuntyard_legacy.h>
#include <stdio.h>
int main(void) {
    char out[2];
    for (int i = 0; i < 2; i++) printf("1\n"), fflush(stdout), shunting_yard("?", out), printf("2\n");
}
"""


@pytest.fixture(scope="session", autouse=True)
def compilers():
    packages = " ".join(MACHINES[it.name].packages for it in chosen() if it.name in MACHINES)
    windows = ["clang", "cmake", "lld"] * any(it.system is WINDOWS for it in chosen())
    subprocess.run(
        [ROOT / "packaging/toolchain/need", "make", *packages.split(), *windows], check=True
    )
    # A Wine prefix that was created before 32-bit Wine was installed no longer starts.
    shutil.rmtree(WINE_PREFIX, ignore_errors=True)


def native(target):
    return target.name == NATIVE


def launch(target, top, program, *arguments):
    emulator = MACHINES[target.name].emulator
    return run(*emulator, program, *arguments, LD_LIBRARY_PATH=top / "lib", WINEPATH=top / "bin")


@pytest.mark.parametrize("is_static", [True, False], ids=["static", "shared"])
@for_targets()
def test_a_plain_compiler_command(target, is_static, top, tmp_path):
    """Builds the self-test, the tables of values and the backtrace test.

    The programs are run if the target has an emulator, and are otherwise only linked.
    """
    machine, program = (MACHINES | LINKED_ONLY)[target.name], tmp_path / "program.exe"
    library = [top / "lib/libshuntyard.a", *target.system.libraries.split()]
    if target.name in LINKED_ONLY:
        library[1:] = map(for_zig, library[1:])
    if not is_static:
        library = [f"-L{top}/lib", "-lshuntyard", "-lm"]
    tables = [ROOT / "tests/platforms/tables.c", f"-I{ROOT}/c-tests"]
    tables += [f'-DCASES="{ROOT}/tests/api/cases"', *["-DSMALL_CORE"] * (target.system is BARE)]
    programs = [([top / "selftest.c"], WORKS), (tables, "")]
    if target.name.endswith("linux-gnu") or target.name == "x86_64-windows":
        programs.append(([ROOT / "c-tests/backtrace.c"], ""))
    for source, expected in programs:
        run(*machine.cc, *STRICT, *source, f"-I{top}/include", *library, "-o", program)
        assert target.name not in MACHINES or launch(target, top, program) == expected


@for_targets(lambda target: target.has_core)
def test_the_small_core(target, top, tmp_path):
    library = [f"-I{top}/include", top / "lib/libshuntyard_core.a", "-lm", target.system.trim]
    tables = [ROOT / "tests/platforms/tables.c", f"-I{ROOT}/c-tests", "-DSMALL_CORE"]
    tables += [f'-DCASES="{ROOT}/tests/api/cases"']
    for source, expected in ([top / "selftest.c"], WORKS), (tables, ""):
        run(*MACHINES[target.name].cc, *STRICT, *source, *library, "-o", tmp_path / "core.exe")
        assert launch(target, top, tmp_path / "core.exe") == expected


@for_targets(native)
def test_the_compiler_commands_in_the_manual(target, top, tmp_path):
    pages = [(ROOT / page).read_text() for page in ("README.md", "docs/installing.md")]
    lines = re.findall(r"(?m)^cc app.c .*\$SY.*", "".join(pages))
    # A shell splits the output of pkg-config at spaces, so the path must not contain one.
    top = top.rename(tmp_path / "unpacked")
    (tmp_path / "app.c").write_text("#define CALL 1\n" + CALLS.read_text())
    for line in lines:
        run("sh", "-c", f"{line}\nstrip a.out && ./a.out", cwd=tmp_path, SY=top)
        assert (tmp_path / "a.out").stat().st_size < 350 << 10, line
    assert len(lines) == 4


@pytest.mark.parametrize("library", LIMITS)
@for_targets(native)
def test_static_link_sizes(target, library, top, tmp_path):
    link = [top / "lib" / library, *target.system.libraries.split(), target.system.trim]
    check_sizes(library, [f"-I{top}/include", *link], run, tmp_path)


@for_targets(lambda target: target.system is WINDOWS and target.name in MACHINES)
def test_legacy_output_stays_in_order_with_another_c_runtime(target, top, tmp_path):
    """The program uses msvcrt.dll and our DLL the Universal C Runtime, so stdout has two buffers."""
    (tmp_path / "app.c").write_text(PRINTING)
    link = [f"-I{top}/include", f"-L{top}/lib", "-lshuntyard", "-o", "app.exe"]
    run(*MACHINES[target.name].cc, "app.c", *link, cwd=tmp_path)
    assert launch(target, top, tmp_path / "app.exe") == "1\nUnknown token ?\n2\n" * 2


@for_targets(lambda target: target.name in MACHINES and target.system is not BARE)
def test_shunt(target, top):
    shunt = top / "bin" / ("shunt" + ".exe" * (target.system is WINDOWS))
    assert launch(target, top, shunt, "--eval", "21.25*4/5+32") == "49\n"


@pytest.mark.parametrize("static", [["--static"], []])
@for_targets(native)
def test_pkg_config(target, static, top, tmp_path):
    query = ["pkg-config", "--cflags", "--libs", *static, "shuntyard"]
    flags = shlex.split(run(*query, PKG_CONFIG_PATH=top / "lib/pkgconfig"))
    run("cc", top / "selftest.c", *flags, *["-static"] * len(static), cwd=tmp_path)
    assert launch(target, top, tmp_path / "a.out") == WORKS


@pytest.mark.parametrize(
    "find",
    [
        'find_package(shuntyard 0.1 REQUIRED PATHS "{top}" NO_DEFAULT_PATH)',
        'include(FetchContent)\nFetchContent_Declare(shuntyard URL "{archive}")\n'
        "FetchContent_MakeAvailable(shuntyard)",
    ],
    ids=["find_package", "FetchContent"],
)
@for_targets(lambda target: target.name in (NATIVE, "x86_64-windows", "thumbv7m"))
def test_cmake(target, find, top):
    folder, (cc, *flags) = top.parent, MACHINES[target.name].cc
    find = find.format(top=top, archive=DIST / target.archive)
    project = PROJECT.format(
        find=find, libraries="shuntyard static core", source=top / "selftest.c"
    )
    (folder / "CMakeLists.txt").write_text(project)
    system = {WINDOWS: "Windows", BARE: "Generic"}.get(target.system)
    options = [f"-DCMAKE_C_COMPILER={cc}", f"-DCMAKE_C_FLAGS={' '.join(flags)}"]
    run(
        "cmake",
        "-B",
        "build",
        *options,
        *[f"-DCMAKE_SYSTEM_NAME={system}"] * bool(system),
        cwd=folder,
    )
    run("cmake", "--build", "build", cwd=folder)
    for name in ("shuntyard", "static", "core"):
        program = folder / "build" / (name + ".exe" * (target.system is WINDOWS))
        assert launch(target, top, program) == WORKS


@for_targets(lambda target: target.system is WINDOWS)
def test_clangs_msvc_mode_and_lld_link(target, top):
    folder, triple = top.parent, target.name.replace("windows", "pc-windows-msvc")
    (folder / "app.c").write_text(FREESTANDING)
    (folder / "clang-cl").symlink_to("/usr/bin/clang")
    find = f'find_package(shuntyard REQUIRED PATHS "{top}" NO_DEFAULT_PATH)'
    project = PROJECT.format(find=find, libraries="shuntyard", source="app.c")
    (folder / "CMakeLists.txt").write_text(project)
    settings = {
        "SYSTEM_NAME": "Windows",
        "BUILD_TYPE": "Release",
        "C_COMPILER": folder / "clang-cl",
        "C_COMPILER_TARGET": triple,
        "C_FLAGS": "/W4 /WX /GS-",
        "C_STANDARD_LIBRARIES": "",
        "LINKER": "lld-link",
        "AR": f"/usr/bin/llvm-lib-{LLVM}",
        "RC_COMPILER": f"/usr/bin/llvm-rc-{LLVM}",
        "TRY_COMPILE_TARGET_TYPE": "STATIC_LIBRARY",
        "EXE_LINKER_FLAGS": "/nodefaultlib /entry:start /manifest:no",
    }
    run("cmake", "-B", "build", *(f"-DCMAKE_{k}={v}" for k, v in settings.items()), cwd=folder)
    assert "shuntyard.lib" in run("cmake", "--build", "build", "--verbose", cwd=folder)
    assert target.name not in MACHINES or launch(target, top, folder / "build/shuntyard.exe") == ""
    as_cpp = ["/TP", "/Zs", "/W4", "/WX", f"--target={triple}", f"/I{top}/include", "app.c"]
    run(folder / "clang-cl", *as_cpp, cwd=folder)


@for_targets(lambda target: target.debian)
def test_the_deb(target, top, tmp_path):
    deb = DIST / target.deb
    assert run("dpkg-deb", "--field", deb, "Architecture") == f"{target.debian}\n"
    files = [line.split()[5][1:] for line in run("dpkg-deb", "-c", deb).splitlines()]
    files = [name for name in files if "shunt" in name]
    assert f"/usr/lib/{target.name}/libshuntyard.so.0" in files
    assert "/usr/share/doc/shuntyard/changelog.gz" in files
    if not native(target):
        return
    if os.geteuid() != 0 or any(map(os.path.lexists, files)):
        pytest.skip("installing needs root, and must not replace an installed copy")
    # Take the lock of the `need` script, because a parallel make job may be installing packages.
    dpkg = ["flock", ROOT / "packaging/toolchain/need", "dpkg"]
    run(*dpkg, "--install", deb)
    try:
        flags = run("pkg-config", "--cflags", "--libs", "shuntyard").split()
        run("cc", top / "selftest.c", *flags, cwd=tmp_path)
        assert run(tmp_path / "a.out") == WORKS
        find, source = "find_package(shuntyard REQUIRED)", top / "selftest.c"
        project = PROJECT.format(find=find, libraries="static", source=source)
        (tmp_path / "CMakeLists.txt").write_text(project)
        run("cmake", "-B", "build", cwd=tmp_path), run("cmake", "--build", "build", cwd=tmp_path)
        assert run(tmp_path / "build/static") == WORKS
    finally:
        run(*dpkg, "--remove", "shuntyard")
    assert not any(map(os.path.lexists, files))
