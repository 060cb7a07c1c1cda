"""Installs and audits the wheels of `make dist`."""

import sys

from conftest import for_targets, run
from machines import NATIVE
from targets import DIST, LINUX


@for_targets(lambda target: target.name == NATIVE)
def test_the_wheel_installs_without_a_compiler(target, tmp_path):
    python, nothing = tmp_path / "bin/python", tmp_path / "nothing"
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path)
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-index"]
    run(*pip, "--only-binary=:all:", "--find-links", DIST, "shuntyard", PATH=nothing)
    program = "import shuntyard as s; print(s.to_rpn('3+4*x'), s.evaluate('3+4*x', x=3))"
    assert run(python, "-c", program, cwd=tmp_path, PATH=nothing) == "3 4 x * + 15.0\n"


@for_targets(lambda target: target.system is LINUX)
def test_auditwheel_confirms_the_platform_tag(target):
    processor, _, library = target.name.split("-")
    (wheel,) = DIST.glob(f"*-{'musl' if library == 'musl' else 'many'}linux_*_{processor}.whl")
    shown = " ".join(run(sys.executable, "-m", "auditwheel", "show", wheel).split())
    assert (
        f'consistent with the following platform tag: "{wheel.stem.split("-")[-1].split(".")[0]}"'
        in shown
    )
