"""The README's C and C++ examples, by each way to get the library."""

import os

import pytest
from conftest import TARGET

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
    ("library", "option"), [("libshuntyard.so", "-D"), ("libshuntyard.a", "-g")]
)
def test_only_the_api_is_exported(library, option, prefix, run):
    names = run("nm", option, "--defined-only", "-j", prefix / "lib" / library, LC_ALL="C")
    assert names == run("cat", "c-tests/expected/exports.txt")


def test_find_package_after_a_move(tmp_path, run, check_with_cmake):
    run("make", "install", "PREFIX=/opt/here", f"DESTDIR={tmp_path}/stage")
    os.rename(tmp_path / "stage/opt/here", tmp_path / "moved")
    check_with_cmake(
        "find_package(shuntyard 0.1 REQUIRED)", f"-DCMAKE_PREFIX_PATH={tmp_path}/moved"
    )


def test_fetch_content(repository, cargo_target, check_with_cmake):
    find = f"""
include(FetchContent)
FetchContent_Declare(shuntyard GIT_REPOSITORY file://{repository} GIT_TAG main)
FetchContent_MakeAvailable(shuntyard)"""
    check_with_cmake(find, f"-DSHUNTYARD_TARGET_DIR={cargo_target}")


def test_libdir_and_uninstall(tmp_path, run):
    places = ["PREFIX=/usr", "LIBDIR=/usr/lib/with space", f"DESTDIR={tmp_path}"]
    run("make", "install", *places)
    assert "usr/lib/with space/libshuntyard.so.0" in files(tmp_path)
    assert run(tmp_path / "usr/bin/shunt", "3+4*2") == "3 4 2 * +\n"
    run("make", "uninstall", *places)
    assert files(tmp_path) == []
