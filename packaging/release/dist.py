"""The entry point of `make dist`, which builds the release files and their checksums.

`targets` lists the platforms. For each platform, `libraries` compiles the crate, `linking` links
the shared library, and `contents` adds the other files. `packages` then packs the folder as an
archive, a wheel and a Debian package. `tools` runs the external programs.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import contents
import libraries
import packages
from targets import BARE, BUILD, DIST, ROOT, Target, chosen
from tools import run

WORK = BUILD / "dist-work"
#: The timestamp of packed files when there is no git history. Zip needs a date after 1980.
DEFAULT_EPOCH = 1_000_000_000


def main() -> None:
    epoch = _epoch()
    steps: dict[str, Callable[[Path], None]] = {}
    for target in chosen():
        steps[target.name] = partial(_build, target, epoch=epoch)
    steps["sdist"] = partial(packages.python, "sdist", epoch=epoch)
    _remove_stale_files()
    failed = [name for name, step in steps.items() if not _publish(name, step)]
    files = sorted(DIST.glob("shuntyard*"))
    sums = (f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}\n" for path in files)
    (WORK / "SHA256SUMS").write_text("".join(sums))
    shutil.move(WORK / "SHA256SUMS", DIST / "SHA256SUMS")
    if failed:
        sys.exit(f"dist: failed to build {', '.join(failed)}")


def _build(target: Target, out: Path, epoch: int) -> None:
    work = out.parent
    top = work / target.folder
    libraries.build(target, work, top)
    contents.add(target, top)
    packages.archive(target, top, out, epoch)
    if target.system is not BARE:
        packages.wheel(target, top, out, epoch)
    if target.debian:
        packages.deb(target, top, out, epoch)


def _publish(name: str, step: Callable[[Path], None]) -> bool:
    """Runs one build step, and returns whether it succeeded.

    The step's files are moved to the dist folder only on success, so no partial file is left there.
    """
    print(f"dist: {name}", flush=True)
    out = WORK / name / "out"
    shutil.rmtree(out.parent, ignore_errors=True)
    out.mkdir(parents=True)
    try:
        step(out)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"dist: {name}: {str(error)[:200]}", file=sys.stderr)
        return False
    for path in out.iterdir():
        path.replace(DIST / path.name)
    return True


def _epoch() -> int:
    """Returns the timestamp for packed files: SOURCE_DATE_EPOCH, or the last commit's time."""
    is_checkout = (ROOT / ".git").exists()
    committed = run("git", "log", "-1", "--format=%ct") if is_checkout else DEFAULT_EPOCH
    return int(os.environ.get("SOURCE_DATE_EPOCH", committed))


def _remove_stale_files() -> None:
    """Empties the dist folder, unless its files were built from the same source as this run."""
    stamp = WORK / "source"
    source = ""
    if (ROOT / ".git").exists():
        source = run("git", "rev-parse", "HEAD") + run("git", "diff", "HEAD")
    if not source or not stamp.exists() or stamp.read_text(encoding="utf-8") != source:
        shutil.rmtree(DIST, ignore_errors=True)
    for folder in (DIST, WORK):
        folder.mkdir(parents=True, exist_ok=True)
    stamp.write_text(source, encoding="utf-8")


if __name__ == "__main__":
    main()
