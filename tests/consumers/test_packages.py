"""The README's Python example and the command, from packages in clean environments."""

import sys
import zipfile

import pytest


@pytest.fixture
def check_installs(tmp_path, run, readme, cargo_target):
    def check(requirement):
        expected, python = readme("python", tmp_path / "app.py"), tmp_path / "venv/bin/python"
        run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
        pip = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet"]
        run(*pip, requirement, CARGO_TARGET_DIR=cargo_target)
        assert run(python, "app.py", cwd=tmp_path) == expected != ""

    return check


def test_a_wheel_from_the_source_package(repository, cargo_target, tmp_path, run, check_installs):
    run(
        sys.executable,
        "-m",
        "build",
        "--outdir",
        tmp_path,
        repository,
        CARGO_TARGET_DIR=cargo_target,
    )
    (wheel,) = tmp_path.glob("shuntyard-*-py3-none-*.whl")
    assert "-manylinux_2_" in wheel.name
    with zipfile.ZipFile(wheel) as packed:
        files = {name.partition(".dist-info/")[2]: packed.read(name) for name in packed.namelist()}
    assert (
        b"License-File: THIRD-PARTY-NOTICES" in files["METADATA"] and b"](" not in files["METADATA"]
    )
    assert b"hashbrown" in files["licenses/THIRD-PARTY-NOTICES"]
    check_installs(wheel)


def test_the_git_url(repository, check_installs):
    check_installs(f"git+file://{repository}")


def test_cargo_install(repository, cargo_target, tmp_path, run):
    source = ["--git", f"file://{repository}", "--locked", "--root", tmp_path]
    run("cargo", "install", "--quiet", *source, CARGO_TARGET_DIR=cargo_target)
    assert run(tmp_path / "bin/shunt", "--eval", "6 * 7") == "42\n"


def test_cargo_package(repository, cargo_target, tmp_path, run):
    run("cargo", "package", "--quiet", "--no-verify", "--target-dir", tmp_path, cwd=repository)
    (crate,) = (tmp_path / "package").glob("*.crate")
    run("tar", "xzf", crate, cwd=tmp_path)
    run(
        "cargo",
        "check",
        "--quiet",
        "--release",
        cwd=tmp_path / crate.stem,
        CARGO_TARGET_DIR=cargo_target,
    )
    assert (tmp_path / crate.stem / "include/shuntyard.h").exists()
