"""The README's C and C++ examples, by each way to get the library."""

import os
import subprocess

import pytest
from conftest import ROOT, TARGET
from sizes import CALLS, check_sizes

CONSUMER = """
cmake_minimum_required(VERSION 3.18)
project(consumer LANGUAGES C CXX)
set(CMAKE_CXX_STANDARD 17)
{find}
add_executable(shared app.cpp)
target_link_libraries(shared shuntyard::shuntyard)
add_executable(static app.c)
target_link_libraries(static shuntyard::static)
"""


def files(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir())


@pytest.fixture(scope="module")
def prefix(tmp_path_factory, run):
    folder = tmp_path_factory.mktemp("prefix")
    run("make", "install", f"PREFIX={folder}")
    return folder


@pytest.fixture
def check_with_cmake(tmp_path, run, readme):
    def check(find, *options):
        expected = {
            "shared": readme("cpp", tmp_path / "app.cpp"),
            "static": readme("c", tmp_path / "app.c"),
        }
        (tmp_path / "CMakeLists.txt").write_text(CONSUMER.format(find=find))
        run("cmake", "-B", "build", *options, cwd=tmp_path)
        run("cmake", "--build", "build", cwd=tmp_path)
        assert {name: run(tmp_path / "build" / name) for name in expected} == expected

    return check


def test_straight_from_the_build_folder(tmp_path, run, readme):
    expected, release = readme("c", tmp_path / "app.c"), TARGET / "release"
    run(
        "cc", tmp_path / "app.c", "-Iinclude", f"-L{release}", "-lshuntyard", "-o", tmp_path / "app"
    )
    assert run(tmp_path / "app", LD_LIBRARY_PATH=release) == expected != ""


@pytest.mark.parametrize("static", [False, True])
def test_pkg_config(static, prefix, tmp_path, run, readme):
    expected = readme("c", tmp_path / "app.c")
    query = ["--cflags", "--libs", "shuntyard"] + ["--static"] * static
    flags = run("pkg-config", *query, PKG_CONFIG_PATH=prefix / "lib/pkgconfig").split()
    run("cc", "app.c", *flags, *["-static"] * static, "-o", "app", cwd=tmp_path)
    assert run(tmp_path / "app", LD_LIBRARY_PATH=prefix / "lib") == expected
    assert ("[libshuntyard.so.0]" in run("readelf", "-d", tmp_path / "app")) != static


@pytest.mark.parametrize(
    ("library", "option"),
    [("libshuntyard.so", "-D"), ("libshuntyard.a", "-g"), ("libshuntyard_core.a", "-g")],
)
def test_only_the_api_is_exported(library, option, prefix, run):
    names = run("nm", option, "--defined-only", "-j", prefix / "lib" / library, LC_ALL="C")
    assert names == run("cat", "c-tests/expected/exports.txt")


@pytest.mark.parametrize(
    ("package", "library"),
    [("shuntyard-core", "libshuntyard_core.a"), ("shuntyard", "libshuntyard.a")],
)
def test_what_a_static_link_adds(package, library, prefix, tmp_path, run):
    query = ["pkg-config", "--cflags", "--libs", "--static", package]
    flags = run(*query, PKG_CONFIG_PATH=prefix / "lib/pkgconfig").split()
    flags = ["-l:libshuntyard.a" if it == "-lshuntyard" else it for it in flags]
    check_sizes(library, flags, run, tmp_path)


@pytest.mark.parametrize(("library", "kib"), [("libshuntyard.a", 32), ("libshuntyard_core.a", 24)])
def test_the_stack_of_a_prepared_call(library, kib, prefix, tmp_path, run):
    wrapped = [f"-Wl,--wrap={name}" for name in ("malloc", "calloc", "realloc", "posix_memalign")]
    libraries = [prefix / "lib" / library, "-lpthread", "-ldl", "-lm", "-Wl,--gc-sections"]
    run("cc", "-Iinclude", "c-tests/real_time.c", *libraries, *wrapped, "-o", tmp_path / "app")
    assert run(tmp_path / "app", str(kib)) == ""


@pytest.mark.parametrize("source", [False, True])
def test_cmake_trims_and_hides_the_archives(source, prefix, cargo_target, tmp_path, run):
    find = f'add_subdirectory("{ROOT}" shuntyard)' if source else "find_package(shuntyard REQUIRED)"
    (tmp_path / "CMakeLists.txt").write_text(f"""
cmake_minimum_required(VERSION 3.18)
project(consumer C)
{find}
add_compile_definitions(CALL=2)
foreach(library static core)
  add_library(${{library}} SHARED "{CALLS}")
  target_link_libraries(${{library}} PRIVATE shuntyard::${{library}})
endforeach()""")
    options = [f"-DCMAKE_PREFIX_PATH={prefix}", f"-DSHUNTYARD_TARGET_DIR={cargo_target}"]
    (cargo_target / "cross").exists() or (cargo_target / "cross").symlink_to(TARGET / "cross")
    run("cmake", "-B", "build", *options[: 1 + source], cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    for library in tmp_path / "build/libstatic.so", tmp_path / "build/libcore.so":
        assert run("nm", "-D", "--defined-only", "-j", library) == "main\n"
        assert "sy_to_rpn" in run("nm", library) and "sy_compile" not in run("nm", library)


def test_an_older_cpp_gets_one_error():
    command = ["c++", "-std=c++11", "-fsyntax-only", "-xc++", ROOT / "include/shuntyard.hpp"]
    printed = subprocess.run(command, capture_output=True, text=True).stderr
    assert printed.count("error:") == 1 and "needs C++17" in printed


def test_find_package_after_a_move(tmp_path, run, check_with_cmake):
    run("make", "install", "PREFIX=/opt/here", f"DESTDIR={tmp_path}/stage")
    os.rename(tmp_path / "stage/opt/here", tmp_path / "moved")
    check_with_cmake(
        "find_package(shuntyard 0.1 REQUIRED)", f"-DCMAKE_PREFIX_PATH={tmp_path}/moved"
    )


def test_fetch_content(repository, cargo_target, check_with_cmake, tmp_path, run):
    find = f"""
include(FetchContent)
FetchContent_Declare(shuntyard GIT_REPOSITORY file://{repository} GIT_TAG main)
FetchContent_MakeAvailable(shuntyard)"""
    check_with_cmake(find, f"-DSHUNTYARD_TARGET_DIR={cargo_target}")
    archive = tmp_path / "build/_deps/shuntyard-build/sealed/libshuntyard.a"
    names = run("nm", "-g", "--defined-only", "-j", archive, LC_ALL="C")
    assert names == run("cat", "c-tests/expected/exports.txt")


@pytest.mark.parametrize(
    ("wanted", "pointer_size", "is_found"),
    [
        ("0.0.1...99", 8, True),
        ("0.0.1...0.0.9", 8, False),
        ("0.0.1...<{version}", 8, False),
        ("0.0.1...{version}", 8, True),
        ("0.1", 8, True),
        ("0.2", 8, True),
        ("0.3", 8, True),
        ("99", 8, False),
        ("0.1", 4, False),
    ],
)
def test_the_version_file(wanted, pointer_size, is_found, prefix, tmp_path, run):
    version = run(prefix / "bin/shunt", "--version").split()[1]
    (tmp_path / "CMakeLists.txt").write_text(f"""
cmake_minimum_required(VERSION 3.19)
project(consumer NONE)
set(CMAKE_SIZEOF_VOID_P {pointer_size})
find_package(shuntyard {wanted.format(version=version)} QUIET PATHS {prefix} NO_DEFAULT_PATH)
message(STATUS "found: ${{shuntyard_FOUND}}")""")
    assert f"found: {int(is_found)}" in run("cmake", "-B", "build", cwd=tmp_path)


def test_the_archive_inside_a_shared_library(prefix, tmp_path, run, readme):
    expected = readme("c", tmp_path / "app.c")
    (tmp_path / "main.c").write_text("int inner(void); int main(void) { inner(); }")
    inner = ["-Dmain=inner", f"-I{prefix}/include", "app.c", prefix / "lib/libshuntyard.a", "-lm"]
    run("cc", "-shared", "-fPIC", *inner, "-o", "outer.so", cwd=tmp_path)
    run("cc", "main.c", "./outer.so", cwd=tmp_path)
    assert run("./a.out", cwd=tmp_path) == expected


@pytest.mark.parametrize("step", [1, -1])
def test_the_archive_beside_another_rust_library(step, prefix, tmp_path, run, readme):
    expected = readme("c", tmp_path / "app.c")
    (tmp_path / "other.rs").write_text('#[no_mangle] extern "C" fn other() { println!(); }')
    run("rustc", "--crate-type=staticlib", "other.rs", cwd=tmp_path)
    archives = [prefix / "lib/libshuntyard.a", "libother.a"][::step]
    run("cc", f"-I{prefix}/include", "app.c", "-uother", *archives, "-lm", cwd=tmp_path)
    assert run("./a.out", cwd=tmp_path) == expected


def test_a_hosts_own_legacy_helper_links_and_changes_nothing(prefix, tmp_path, run):
    (tmp_path / "app.c").write_text("""
#include <shuntyard_legacy.h>
#include <stdio.h>
int op_preced(char c) { return c == '+' ? 9 : 1; }
int main(void) { char rpn[8]; shunting_yard("a+b*c", rpn); printf("%s %d", rpn, op_preced('+')); }
""")
    run("cc", f"-I{prefix}/include", "app.c", prefix / "lib/libshuntyard.a", "-lm", cwd=tmp_path)
    assert run("./a.out", cwd=tmp_path) == "abc*+ 9"


def test_an_exception_crosses_shared_objects(prefix, tmp_path, run):
    source, library = ROOT / "c-tests/plugin.cpp", [f"-L{prefix}/lib", "-lshuntyard"]
    build = ["c++", "-std=c++17", "-Wall", "-Wextra", "-Werror", f"-I{prefix}/include", source]
    hidden = ["-DPLUGIN", "-shared", "-fPIC", "-fvisibility=hidden", "-Wl,-Bsymbolic"]
    run(*build, *hidden, *library, "-o", "plugin.so", cwd=tmp_path)
    run(*build, "./plugin.so", *library, cwd=tmp_path)
    assert run("./a.out", cwd=tmp_path, LD_LIBRARY_PATH=prefix / "lib") == ""


def test_libdir_and_uninstall(tmp_path, run):
    places = ["PREFIX=/usr", "LIBDIR=/usr/lib/with space", f"DESTDIR={tmp_path}"]
    run("make", "install", *places)
    assert "usr/lib/with space/libshuntyard.so.0" in files(tmp_path)
    assert run(tmp_path / "usr/bin/shunt", "3+4*2") == "3 4 2 * +\n"
    run("make", "uninstall", *places)
    assert files(tmp_path) == []


def test_a_host_under_clangs_control_flow_integrity(prefix, tmp_path, run):
    cfi = ["-O1", "-flto", "-fuse-ld=lld", "-fvisibility=hidden", "-fsanitize=cfi"]
    source = [f"-I{prefix}/include", ROOT / "c-tests/program.c", prefix / "lib/libshuntyard.a"]
    run("clang", *cfi, *source, "-lm", cwd=tmp_path)
    assert run("./a.out", cwd=tmp_path) == ""


def test_cmake_with_clang_and_lld(cargo_target, check_with_cmake, tmp_path, run):
    options = ["-DCMAKE_C_COMPILER=clang", f"-DSHUNTYARD_TARGET_DIR={cargo_target}"]
    check_with_cmake(f'add_subdirectory("{ROOT}" shuntyard)', *options)
    assert "ld.lld" in (tmp_path / "build/CMakeCache.txt").read_text()
    assert " .eh_frame " in run("objdump", "-h", tmp_path / "build/shuntyard/sealed/shuntyard.o")


def test_the_pc_file_follows_its_prefix_and_the_notices_are_there(prefix, run):
    query = ["pkg-config", "--define-variable=prefix=/moved", "--libs", "shuntyard"]
    assert run(*query, PKG_CONFIG_PATH=prefix / "lib/pkgconfig").split()[0] == "-L/moved/lib"
    notices = (prefix / "share/doc/shuntyard/THIRD-PARTY-NOTICES").read_text(encoding="utf-8")
    assert "== unicode-ident " in notices and "== encoding_rs " in notices


def test_a_missing_target_is_named_and_not_installed(tmp_path):
    command = ["make", "core", "TRIPLE=m68k-unknown-none-elf", "CROSS="]
    env = os.environ | {"CARGO_TARGET_DIR": str(tmp_path)}
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
    assert done.returncode and "rustup target add" in done.stderr and files(tmp_path) == []
