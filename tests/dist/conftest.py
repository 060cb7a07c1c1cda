"""Fixtures that unpack the files of `make dist` and use them without Rust on the PATH."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from targets import BUILD, DIST, chosen

WINE_PREFIX = BUILD / "dist-work/wine"
NO_RUST = os.pathsep.join(
    folder
    for folder in os.environ["PATH"].split(os.pathsep)
    if folder == "/usr/bin" or not (Path(folder) / "cargo").exists()
)


def run(*command, cwd=None, **variables):
    """Runs a command and returns its output. Keyword arguments set environment variables."""
    env = {k: v for k, v in os.environ.items() if k not in ("MAKEFLAGS", "LD_LIBRARY_PATH")}
    env |= {"PATH": NO_RUST, "WINEDEBUG": "-all", "WINEPREFIX": str(WINE_PREFIX)}
    env |= {"LC_ALL": "C.UTF-8"} | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(
        command, cwd=cwd, env=env, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, timeout=1800
    )
    printed = done.stdout.decode().replace("\r\n", "\n")
    assert done.returncode == 0, f"{command} gave status {done.returncode}:\n{printed}"
    return printed


def for_targets(wanted=lambda target: True):
    """Parametrises a test over the selected targets for which `wanted` returns true."""
    targets = list(filter(wanted, chosen()))
    return pytest.mark.parametrize("target", targets, ids=[target.name for target in targets])


@pytest.fixture
def top(target, tmp_path):
    """Unpacks the target's archive under a path with a space, and returns its top-level folder."""
    folder = tmp_path / "with space"
    shutil.unpack_archive(DIST / target.archive, folder)
    assert [path.name for path in folder.iterdir()] == [target.folder]
    return folder / target.folder
