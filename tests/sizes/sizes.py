"""Limits on how much the static libraries may add to a stripped program on x86-64 Linux."""

from pathlib import Path

CALLS = Path(__file__).with_name("calls.c")
#: The limits in KiB for CALL=1 to 4 in calls.c: the legacy conversion, `sy_to_rpn`, `sy_calculate`,
#: and compiling and evaluating.
LIMITS = {"libshuntyard_core.a": [8, 56, 96, 160], "libshuntyard.a": [330, 440, 560, 700]}


def check_sizes(library, flags, run, folder):
    sizes = []
    for call in range(5):
        run("cc", "-O2", "-s", f"-DCALL={call}", CALLS, *flags, cwd=folder)
        assert run("./a.out", cwd=folder) == ""
        sizes.append((folder / "a.out").stat().st_size // 1024)
    added = [size - sizes[0] for size in sizes[1:]]
    print(library, added)
    assert all(size <= limit for size, limit in zip(added, LIMITS[library])), added
