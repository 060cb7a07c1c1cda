"""Packs a target's folder as an archive, a wheel or a Debian package.

The packages are reproducible: their bytes depend only on the files and on the timestamp `epoch`.
"""

from __future__ import annotations

import gzip
import hashlib
import os
import shutil
import sys
import tarfile
import time
import zipfile
from datetime import datetime, timezone
from email.utils import format_datetime
from pathlib import Path

import contents
from targets import ROOT, VERSION, WINDOWS, Target
from tools import run


def _mode(path: Path) -> int:
    return 0o755 if path.is_dir() or path.parent.name == "bin" else 0o644


def archive(target: Target, top: Path, out: Path, epoch: int) -> None:
    paths = {path: str(path.relative_to(top.parent)) for path in [top, *sorted(top.rglob("*"))]}
    (_zip if target.system is WINDOWS else _tar)(paths, out / target.archive, epoch)


def _zip(paths: dict[Path, str], file: Path, epoch: int) -> None:
    with zipfile.ZipFile(file, "w") as packed:
        for path in filter(Path.is_file, paths):
            entry = zipfile.ZipInfo(paths[path], time.gmtime(epoch)[:6])
            entry.external_attr = (0o100000 | _mode(path)) << 16
            packed.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)


def _tar(paths: dict[Path, str], file: Path, epoch: int) -> None:
    def anonymous(entry: tarfile.TarInfo) -> tarfile.TarInfo:
        entry.uid = entry.gid = 0
        entry.uname = entry.gname = ""
        entry.mtime, entry.mode = epoch, _mode(path)
        return entry

    with gzip.GzipFile(file, "w", mtime=0) as raw, tarfile.open(mode="w", fileobj=raw) as packed:
        for path, name in paths.items():
            packed.add(path, name, recursive=False, filter=anonymous)


def python(kind: str, out: Path, epoch: int, **variables: str) -> None:
    """Builds a Python package with Hatchling. `kind` is `sdist` or `wheel`."""
    hatchling = [sys.executable, "-m", "hatchling", "build", "-t", kind, "-d", str(out)]
    run(*hatchling, cwd=ROOT, SOURCE_DATE_EPOCH=str(epoch), **variables)


def wheel(target: Target, top: Path, out: Path, epoch: int) -> None:
    library, notices = top / "lib" / target.system.shared, top / "licenses/THIRD-PARTY-NOTICES"
    python("wheel", out, epoch, SHUNTYARD_PREBUILT=str(library), SHUNTYARD_NOTICES=str(notices))


def deb(target: Target, top: Path, out: Path, epoch: int) -> None:
    root = top.parent / "deb"
    usr = root / "usr"
    libdir = f"lib/{target.name}"
    for source, destination in [("bin", "bin"), ("include", "include"), ("lib", libdir)]:
        shutil.copytree(top / source, usr / destination, symlinks=True)
    contents.write_build_files(target, usr / libdir, prefix="/usr", libdir=libdir)
    licences = (path.read_bytes() for path in sorted((top / "licenses").iterdir()))
    (usr / "share/doc/shuntyard").mkdir(parents=True)
    (usr / "share/doc/shuntyard/copyright").write_bytes(b"\n".join(licences))

    maintainer = os.environ.get("DEBFULLNAME", "The shuntyard project")
    address = os.environ.get("DEBEMAIL", "")
    _write_changelog(usr, f"{maintainer} <{address}>", epoch)
    _write_control_files(target, root, f"{maintainer} <{address}>" if address else maintainer)
    for path in [root, *root.rglob("*")]:
        if not path.is_symlink():
            path.chmod(_mode(path))
    pack = ["dpkg-deb", "--root-owner-group", "-Zxz", "--threads-max=1", "--build"]
    run(*pack, root, out / target.deb, SOURCE_DATE_EPOCH=str(epoch))


def _write_changelog(usr: Path, author: str, epoch: int) -> None:
    date = format_datetime(datetime.fromtimestamp(epoch, timezone.utc))
    entry = f"shuntyard ({VERSION}) unstable; urgency=medium\n\n  * Release {VERSION}.\n\n"
    entry += f" -- {author}  {date}\n"
    (usr / "share/doc/shuntyard/changelog.gz").write_bytes(gzip.compress(entry.encode(), mtime=0))


def _write_control_files(target: Target, root: Path, maintainer: str) -> None:
    usr = root / "usr"
    files = [path for path in sorted(usr.rglob("*")) if path.is_file() and not path.is_symlink()]
    sums = (f"{hashlib.md5(it.read_bytes()).hexdigest()}  {it.relative_to(root)}\n" for it in files)
    control = root / "DEBIAN"
    control.mkdir()
    (control / "md5sums").write_text("".join(sums))
    (control / "triggers").write_text("activate-noawait ldconfig\n")
    (control / "shlibs").write_text(f"libshuntyard 0 shuntyard (>= {VERSION})\n")
    (control / "control").write_text(f"""\
Package: shuntyard
Version: {VERSION}
Architecture: {target.debian}
Maintainer: {maintainer}
Installed-Size: {sum(path.stat().st_size for path in files) // 1024}
Depends: libc6 (>= 2.17)
Section: libdevel
Priority: optional
Description: infix formulas to RPN, an execution order or a value
 The shared and static libraries, the small core, the headers for C and C++,
 and the shunt command.
""")
