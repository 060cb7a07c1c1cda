import re
import subprocess
from pathlib import Path

import pytest
from platforms import AARCH64, CORE, CORTEX_M3, FEATURES, ROOT, TARGET, WINDOWS, run

KIB = 1024


def named(value):
    return getattr(value, "name", None)


@pytest.mark.parametrize(
    ("platform", "program"),
    [
        (platform, Path(source).stem)
        for platform in (CORE, CORTEX_M3, WINDOWS, AARCH64)
        for source in platform.programs
    ],
    ids=named,
)
def test_c_programs(platform, program):
    expected = ROOT / f"c-tests/expected/{program}.txt"
    assert platform.run(program) == (expected.read_text() if expected.exists() else "")


def rust_tests(platform, *arguments, **variables):
    cargo = [
        "packaging/toolchain/cargo-for",
        platform.triple,
        "test",
        "--release",
        "--locked",
        "--test=api",
    ]
    cargo += ["--no-default-features", f"--features={FEATURES}"]
    cargo += ["--config", f"target.{platform.triple}.runner={platform.emulator}"]
    printed = run(*cargo, "--", *arguments, **platform.environment, **variables)
    assert "test result: ok" in printed
    return printed


@pytest.mark.parametrize("platform", [WINDOWS, AARCH64], ids=named)
def test_the_rust_api_and_shunt(platform):
    """The Rust tests compare the back ends, which covers the Windows ABI, AArch64 and NEON."""
    # Wine's `sin` is wrong for large arguments, so the tests that rely on it are skipped there.
    skipped = ["cli", "layout", *["stay_near_the_c", "values_on_every"] * (platform is WINDOWS)]
    rust_tests(platform, *(f"--skip={it}" for it in skipped))
    shunt = TARGET / "cross" / platform.triple / "release/shunt"
    assert platform.run(shunt, "--eval", "21.25*4/5+32") == "49\n"


@pytest.mark.parametrize("page", ["4096", "16384", "65536"])
def test_native_code_on_aarch64_with_any_pages(page):
    assert AARCH64.run("page_size", QEMU_PAGESIZE=page) == f"{page}\n"
    for program in "program", "threads", "backtrace":
        assert AARCH64.run(program, QEMU_PAGESIZE=page) == ""


@pytest.mark.parametrize("page", ["16384", "65536"])
def test_the_back_ends_on_aarch64_with_large_pages(page):
    """The whole Rust suite runs with pages of 4 KiB, so this covers only the larger sizes."""
    chosen = "backends::", "all_evaluators_agree"
    printed = rust_tests(AARCH64, *chosen, QEMU_PAGESIZE=page, SHUNTYARD_TEST_CASES="500")
    assert "turns_native ... ok" in printed and "all_evaluators_agree ... ok" in printed


@pytest.mark.parametrize(
    ("platform", "call", "most_code", "most_stack"),
    [
        (CORE, 1, 8, 4),
        (CORE, 2, 48, 4),
        (CORE, 3, 80, 4),
        (CORTEX_M3, 1, 4, 2),
        (CORTEX_M3, 2, 32, 2),
        (CORTEX_M3, 3, 64, 2),
    ],
    ids=named,
)
def test_sizes(platform, call, most_code, most_stack):
    stack, allocations = map(int, platform.run(f"size{call}").split())
    kept = (platform.folder / f"size{call}.map").read_text().split("Linker script and memory")[1]
    ours = r"^ \.(?!comment|ARM.attr|debug|note)\S+\s+0x\w+\s+(0x\w+) \S*libshuntyard"
    code = sum(int(size, 16) for size in re.findall(ours, kept, re.M))
    print(f"{code} bytes of code and data, {stack} of stack")
    assert KIB < code <= most_code * KIB
    assert 0 < stack <= most_stack * KIB
    assert allocations == 0
    # The compiler merges identical destructors, and may keep the name of one from `calculus`.
    assert all("drop_in_place" in it for it in kept.split() if "calculus" in it)


@pytest.mark.parametrize("platform", [CORE, CORTEX_M3], ids=named)
def test_make_core(platform):
    run("make", "core", *[f"TRIPLE={platform.triple}"] * (platform is not CORE))
    symbols = [f"{platform.prefix}nm", "-g", "-j", TARGET / "core/libshuntyard.a"]
    exports = (ROOT / "c-tests/expected/exports.txt").read_text()
    assert run(*symbols, "--defined-only", LC_ALL="C") == exports
    assert not re.search("pthread|mmap|Unwind|rust", run(*symbols, "--undefined-only"))


def test_the_core_of_a_hosted_target_needs_no_standard_library():
    tree = ["cargo", "tree", "--locked", "--no-default-features", f"--target={AARCH64.triple}"]
    assert "fearless_simd" in run(*tree, "--edges=normal")
    assert "fearless_simd" not in run(*tree, "--edges=normal", RUSTFLAGS="--cfg=small_core")


@pytest.mark.parametrize("cpu", ["x86_64", "aarch64"])
def test_macos_passes_cargo_check(cpu):
    cargo = [
        "packaging/toolchain/cargo-for",
        f"{cpu}-apple-darwin",
        "check",
        "--locked",
        "--no-default-features",
    ]
    cargo += [f"--features={FEATURES}", "--message-format=short"]
    # This saves time, because the other platforms have built the procedural macros in this profile.
    cargo += ["--release", "--config=profile.release.opt-level=0"]
    cargo += ["--config=unstable.build-std-features=['panic-unwind']"]
    checked = subprocess.run(cargo, cwd=ROOT, capture_output=True, text=True)
    assert checked.returncode == 0 and "warning" not in checked.stderr, checked.stderr
