"""Tests of `make dist` itself, which run it in a copy of the source tree."""

import os
import shutil
import subprocess
import sys

import pytest
from targets import BUILD, DIST, ROOT, chosen


@pytest.fixture
def copy(tmp_path):
    folder = tmp_path / "another/place"
    shutil.copytree(
        ROOT, folder, ignore=shutil.ignore_patterns("target", "node_modules", ".*_cache")
    )
    (folder / "target").mkdir()
    yield folder
    shutil.rmtree(folder)


def dist(folder, targets):
    env = os.environ | {"TARGETS": targets, "CARGO_TARGET_DIR": str(folder / "target")}
    command = [sys.executable, "-B", "packaging/release/dist.py"]
    return subprocess.run(command, cwd=folder, env=env, stderr=subprocess.PIPE, text=True)


def test_a_second_build_gives_the_same_checksums(copy):
    if (BUILD / "cross-rust").exists():
        subprocess.run(["cp", "-a", BUILD / "cross-rust", copy / "target"], check=True)
    assert dist(copy, " ".join(target.name for target in chosen())).returncode == 0
    first, second = ((it / "SHA256SUMS").read_text() for it in (DIST, copy / "target/dist"))
    assert set(second.splitlines()) - set(first.splitlines()) == set()


def test_a_failure_names_its_target_and_leaves_no_file(copy):
    (copy / "packaging/toolchain/cross").write_text("#!/bin/sh\nexit 1\n")
    done = dist(copy, "x86_64-linux-gnu")
    assert done.returncode and done.stderr.endswith("failed to build x86_64-linux-gnu\n")
    assert not list((copy / "target/dist").glob("*x86_64*"))
    assert "there is no target z80" in dist(copy, "z80").stderr
