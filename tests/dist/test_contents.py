"""Static checks of the release files: their contents, formats, exports and imports."""

import hashlib
import re
import zipfile
from pathlib import Path

from conftest import for_targets, run
from machines import MACHINES
from targets import (
    BARE,
    BUILD,
    DIST,
    EXPORTS,
    LINUX,
    MACOS,
    ROOT,
    TARGETS,
    VERSION,
    WINDOWS,
    chosen,
)
from tools import LLVM

NM, OBJDUMP = f"llvm-nm-{LLVM}", f"llvm-objdump-{LLVM}"
MATH_FUNCTIONS = {"sin", "cos", "tan", "exp", "log", "log2", "log10", "pow", "atan2", "erf"}


def names(target, listing):
    """Returns the symbol names in the output of `nm`, without versions or a platform's prefix."""
    is_prefixed = target.system is MACOS or target.name == "i686-windows"
    found = (line.split("@")[0] for line in listing.split() if not line.endswith(":"))
    return {name[is_prefixed:] for name in found if not name.startswith(".refptr.")}


def headers(path):
    return run(OBJDUMP, "--private-headers", path)


def imports(target, path):
    if target.system is WINDOWS:
        listing = run(f"llvm-readobj-{LLVM}", "--coff-imports", path)
        return set(re.findall(r"Symbol: (\w+)", listing))
    return names(target, run(NM, "-uj", *["-D"] * (target.system is LINUX), path))


def test_the_checksums_cover_every_file():
    listed = dict(line.split()[::-1] for line in (DIST / "SHA256SUMS").read_text().splitlines())
    files = (path for path in DIST.iterdir() if path.name != "SHA256SUMS")
    assert listed == {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
    wheels = [name for name in listed if name.endswith(".whl")]
    assert len(wheels) >= sum(target.system is not BARE for target in chosen())
    assert f"shuntyard-{VERSION}.tar.gz" in listed


def test_the_manual_lists_the_targets():
    manual = (ROOT / "docs/installing.md").read_text()
    rows = re.findall(r"(?m)^\| `([\w-]+)` \| (.*?) \| (.*?) \| (ran|untested)", manual)
    assert rows == [
        (
            target.name,
            target.needs,
            ", ".join(
                ["zip" if target.system is WINDOWS else "tar.gz"]
                + ["wheel"] * (target.system is not BARE)
                + ["deb"] * bool(target.debian)
            ),
            "ran" if target.name in MACHINES else "untested",
        )
        for target in TARGETS
    ]


@for_targets()
def test_the_archive_has_the_licences(target, top):
    notices = (top / "licenses/THIRD-PARTY-NOTICES").read_text(encoding="utf-8")
    wanted = [
        "unicode-ident",
        "hashbrown",
        "Rust's",
        *["encoding_rs"] * (target.system is not BARE),
    ]
    assert all(f"======== {name} " in notices for name in wanted)
    assert "======== clap_derive" not in notices
    assert (top / "licenses/LICENSE-MIT").exists() and "@" not in (top / "README.md").read_text()


@for_targets()
def test_the_archive_contains_no_path_of_the_build_machine(target, top):
    private = {str(folder).encode() + b"/" for folder in (ROOT, BUILD, Path.home())}
    for path in filter(Path.is_file, top.rglob("*")):
        data = path.read_bytes()
        assert not [folder for folder in private if folder in data], path


@for_targets(lambda target: target.has_core)
def test_the_core_contains_no_panic_locations(target, top):
    assert b"src/expr/mod.rs" not in (top / "lib/libshuntyard_core.a").read_bytes()


@for_targets()
def test_the_static_library_has_only_the_api(target, top):
    for name in ["libshuntyard.a", *["libshuntyard_core.a"] * target.has_core]:
        assert names(target, run(NM, "-gj", "--defined-only", top / "lib" / name)) == set(EXPORTS)
        assert names(target, run(NM, "-uj", top / "lib" / name)) >= MATH_FUNCTIONS


@for_targets(lambda target: target.system is not BARE)
def test_the_shared_library_has_only_the_api_and_uses_the_systems_mathematics(target, top):
    library = top / "lib" / target.system.shared
    if target.system is WINDOWS:
        listing = run(f"llvm-readobj-{LLVM}", "--coff-exports", library)
        exports = set(re.findall(r"Name: (\w+)", listing))
    else:
        dynamic = ["-D"] * (target.system is LINUX)
        exports = names(target, run(NM, "-gj", "--defined-only", *dynamic, library))
    assert exports == set(EXPORTS)
    assert imports(target, library) >= MATH_FUNCTIONS
    if target.name.endswith("linux-gnu"):
        assert imports(target, top / "bin/shunt") >= MATH_FUNCTIONS


@for_targets(lambda target: target.system is LINUX)
def test_linux_binaries_need_only_an_old_libc(target, top):
    described = headers(top / "lib/libshuntyard.so")
    assert re.search(r"SONAME +libshuntyard.so.0\n", described)
    assert re.search(r"STACK .*\n.* flags rw-", described)
    for text in (described, headers(top / "bin/shunt")):
        needed = re.findall(r"NEEDED +(\S+)", text)
        assert all(re.match(r"(lib(c|m|dl|pthread)\.(so|musl)|ld-linux)", name) for name in needed)
        assert all(int(minor) <= 17 for minor in re.findall(r"GLIBC_2\.(\d+)", text))


@for_targets(lambda target: target.system is WINDOWS)
def test_windows_binaries_need_only_system_dlls(target, top):
    for program in (top / "bin").iterdir():
        needed = re.findall(r"DLL Name: (\S+)", headers(program))
        assert all(re.match(r"(?i)api-ms-win-|kernel32|ntdll|advapi32", it) for it in needed)
        assert "api-ms-win-crt-math-l1-1-0.dll" in needed


@for_targets(lambda target: target.system is MACOS)
def test_macos_binaries_have_the_right_load_commands_and_are_stripped(target, top):
    described = headers(top / "lib/libshuntyard.dylib")
    assert re.findall(r"name (\S+) \(offset", described) == [
        "@rpath/libshuntyard.0.dylib",
        "/usr/lib/libSystem.B.dylib",
    ]
    for text in (described, headers(top / "bin/shunt")):
        assert re.search(rf"(minos|version) {target.zig.partition('.')[2]}\n", text)
        assert "LC_CODE_SIGNATURE" in text or target.name == "x86_64-macos"
    # rustc only warns when stripping fails, so check that no local symbols remain.
    assert " t " not in run(NM, top / "bin/shunt")


@for_targets(lambda target: target.system is not BARE)
def test_the_wheel_has_the_library_its_tag_and_the_licences(target, top):
    tag = {
        "x86_64-linux-gnu": "manylinux_2_17_x86_64.manylinux2014_x86_64",
        "aarch64-linux-gnu": "manylinux_2_17_aarch64.manylinux2014_aarch64",
        "x86_64-linux-musl": "musllinux_1_2_x86_64",
        "x86_64-windows": "win_amd64",
        "i686-windows": "win32",
        "aarch64-windows": "win_arm64",
        "x86_64-macos": "macosx_10_13_x86_64",
        "aarch64-macos": "macosx_11_0_arm64",
    }[target.name]
    with zipfile.ZipFile(DIST / f"shuntyard-{VERSION}-py3-none-{tag}.whl") as wheel:
        files = {Path(name).name: wheel.read(name) for name in wheel.namelist()}
    name = {LINUX: "libshuntyard.so", MACOS: "libshuntyard.dylib", WINDOWS: "shuntyard.dll"}
    assert files[name[target.system]] == (top / "lib" / target.system.shared).read_bytes()
    assert {"LICENSE-MIT", "LICENSE-APACHE", "THIRD-PARTY-NOTICES"} <= set(files)
