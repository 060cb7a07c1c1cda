"""The files of `make dist`, unpacked as a user would, on a machine with no Rust."""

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
    """Gives the output. Keywords are environment variables."""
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
    targets = list(filter(wanted, chosen()))
    return pytest.mark.parametrize("target", targets, ids=[target.name for target in targets])


@pytest.fixture
def top(target, tmp_path):
    """The archive's one folder, on a path with a space."""
    folder = tmp_path / "with space"
    shutil.unpack_archive(DIST / target.archive, folder)
    assert [path.name for path in folder.iterdir()] == [target.folder]
    return folder / target.folder
