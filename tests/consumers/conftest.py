"""Consumers are built in temporary folders, from a git repository of the working tree."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()


def _run(*command, cwd=ROOT, **variables):
    inherited = {
        name: value
        for name, value in os.environ.items()
        if name not in ("LD_LIBRARY_PATH", "MAKEFLAGS")
    }
    env = inherited | {name: str(value) for name, value in variables.items()}
    return subprocess.run(
        command, cwd=cwd, env=env, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


@pytest.fixture(scope="session")
def run():
    """Runs a command, with keywords as environment variables, and gives its output."""
    return _run


@pytest.fixture(scope="session")
def readme():
    """Writes the README's example in a language to a file, and gives what it says it prints."""

    def write(language, path):
        code = re.search(rf"```{language}\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
        path.write_text(code)
        return "".join(f"{line}\n" for line in re.findall(r"(?://|#) prints (.*)", code))

    return write


@pytest.fixture(scope="session")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repository")
    for name in _run("git", "ls-files", "--cached", "--others", "--exclude-standard").splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = [
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    ]
    for command in (["init", "-q", "-b", "main"], ["add", "."], [*author, "commit", "-qm", "Test"]):
        _run("git", *command, cwd=folder)
    return folder


@pytest.fixture(scope="session")
def build_folder(tmp_path_factory):
    """One for all that build from source, so that all is compiled once.

    Cargo goes by the times of files, so a hook makes each clone older than any build. That is safe,
    for the folder lasts no longer than the one source. Cargo still notices a file that is missing.
    """
    folder = tmp_path_factory.mktemp("cargo")
    hook = folder / "post-checkout"
    hook.write_text("#!/bin/sh\ngit ls-files -z | xargs -0 touch -t 200001010000\n")
    hook.chmod(0o755)
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def cargo_target(build_folder, monkeypatch):
    """What these builds check is the packaging, so they do not optimise."""
    monkeypatch.setenv("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0")
    monkeypatch.setenv("CARGO_PROFILE_RELEASE_CODEGEN_UNITS", "16")
    # `cargo install` does not read our flags, and would compile the dependencies again.
    monkeypatch.setenv("RUSTFLAGS", "")
    monkeypatch.setenv("GIT_CONFIG_COUNT", "1")
    monkeypatch.setenv("GIT_CONFIG_KEY_0", "core.hooksPath")
    monkeypatch.setenv("GIT_CONFIG_VALUE_0", str(build_folder))
    return build_folder
