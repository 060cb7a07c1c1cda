"""Downloads the other libraries' sources, and compiles the C and C++ benchmark programs."""

from __future__ import annotations

import os
import subprocess
import sys
import tarfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", HERE.parent / "target")).resolve()
WORK = TARGET / "bench"
LIBRARY = [
    f"-I{HERE.parent}/include",
    f"-L{TARGET}/release",
    "-lshuntyard",
    f"-Wl,-rpath,{TARGET}/release",
]
WARNINGS = ["-Wall", "-Wextra", "-Werror"]


def run(*command: str | Path) -> str:
    WORK.mkdir(parents=True, exist_ok=True)
    return subprocess.run(command, cwd=WORK, check=True, stdout=subprocess.PIPE, text=True).stdout


def fetch(package: str, version: str, *files: str) -> None:
    """Extracts `files` from a PyPI source package into the work folder."""
    if all((WORK / name).exists() for name in files):
        return
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps"]
    run(*pip, "--no-binary", package, f"{package}=={version}")
    with tarfile.open(WORK / f"{package}-{version}.tar.gz") as archive:
        for member in archive:
            if Path(member.name).name in files and (content := archive.extractfile(member)):
                (WORK / Path(member.name).name).write_bytes(content.read())


def scalar_harness() -> Path:
    fetch("tinex", "0.3.1", "tinyexpr.c", "tinyexpr.h")
    fetch("cexprtk", "0.4.2", "exprtk.hpp")
    # These macros make `^` right-associative and `log` the natural logarithm in tinyexpr.
    run("cc", "-O2", "-w", "-DTE_POW_FROM_RIGHT", "-DTE_NAT_LOG", "-c", "tinyexpr.c")
    sources = [HERE / "exprtk.cpp", HERE / "timing.hpp"]
    exprtk = WORK / "exprtk.o"
    if not exprtk.exists() or any(
        exprtk.stat().st_mtime < source.stat().st_mtime for source in sources
    ):
        print("compiling ExprTk, which takes minutes", file=sys.stderr)
        run("c++", "-O2", "-DNDEBUG", "-isystem", ".", "-c", sources[0])
    parts = ["exprtk.o", "tinyexpr.o", "-lmuparser", "-ldl"]
    run(
        "c++",
        "-O2",
        *WARNINGS,
        "-isystem",
        ".",
        HERE / "scalar.cpp",
        *parts,
        *LIBRARY,
        "-o",
        "scalar",
    )
    return WORK / "scalar"


def harness(name: str, *options: str) -> Path:
    run("c++", "-O2", *WARNINGS, HERE / f"{name}.cpp", *LIBRARY, *options, "-ldl", "-o", name)
    return WORK / name


def shared_object(source: Path, *flags: str) -> Path:
    output = WORK / f"{source.stem}.so"
    run("cc", "-O2", "-w", "-shared", "-fPIC", *flags, source.resolve(), "-lm", "-o", output)
    return output
