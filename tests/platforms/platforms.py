"""How to build for each platform, and how to run what was built."""

import os
import shutil
import subprocess
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()

# Every build uses the same features, so Cargo compiles the library only once for each platform.
FEATURES = "c-library,cli"

EVERYWHERE = [
    *(f"c-tests/{name}.c" for name in ["abi", "batch", "buffers", "errors", "expr", "grammar"]),
    *(
        f"c-tests/{name}.c"
        for name in ["arrays", "block_callbacks", "host_code", "legacy", "nulls", "program"]
    ),
    "c-tests/derivatives.c",
    "c-tests/single_rows.c",
    "c-tests/python_dialect.c",
    "c-tests/systems.c",
    *(f"examples/{name}.c" for name in ["breakpoint", "demo", "filter"]),
    "tests/platforms/tables.c",
]
# The two extra programs replace `malloc`, which they can do only with the static small core.
SMALL = [*EVERYWHERE, "c-tests/no_memory.c", "examples/pool.c"]
HOSTED = [
    *EVERYWHERE,
    "examples/assembler.c",
    *(f"c-tests/{name}" for name in ["backtrace.c", "environment.c", "threads.c"]),
    *(f"c-tests/{name}.cpp" for name in ["static", "wrapper"]),
]

# This turns off the padding of jumps, which doubles the compile time for MinGW.
QUICK = {"SHUNTYARD_CARGO_CONFIG": str(HERE / "quick.toml"), "RUSTFLAGS": ""}


def run(*command, **variables):
    env = {name: value for name, value in os.environ.items() if name != "MAKEFLAGS"}
    env |= variables
    done = subprocess.run(
        command, cwd=ROOT, env=env, check=False, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE
    )
    printed = done.stdout.decode().replace("\r\n", "\n")
    if done.returncode:
        raise RuntimeError(f"{command} gave status {done.returncode}, and printed:\n{printed}")
    return printed


@dataclass
class Platform:
    name: str
    triple: str
    prefix: str
    programs: list
    cmake: dict
    emulator: list = field(default_factory=list)
    suffix: str = ""
    # Helper programs, which are built with the tests but are not tests themselves.
    tools: tuple = ()
    variables: dict = field(default_factory=dict)

    @cached_property
    def folder(self):
        """Where the programs are, once they are built."""
        folder = TARGET / "platforms" / self.name
        # A Wine prefix that was made before 32-bit Wine was installed would no longer start.
        shutil.rmtree(folder / "wine", ignore_errors=True)
        settings = self.cmake | {
            "CMAKE_C_COMPILER": f"{self.prefix}gcc",
            "CMAKE_CXX_COMPILER": f"{self.prefix}g++",
            "SHUNTYARD_TARGET_DIR": TARGET,
            "SHUNTYARD_FEATURES": FEATURES,
            "PROGRAMS": ";".join([*self.programs, *self.tools]),
        }
        run("cmake", "-S", HERE, "-B", folder, *(f"-D{k}={v}" for k, v in settings.items()))
        run("cmake", "--build", folder, "--parallel", str(os.cpu_count()), **self.variables)
        return folder

    @property
    def environment(self):
        # Use the same path for the linker as CMake does, or Cargo would rebuild everything.
        linker = shutil.which(f"{self.prefix}gcc")
        return self.variables | {
            f"CARGO_TARGET_{self.triple}_LINKER".upper().replace("-", "_"): linker,
            "WINEDEBUG": "-all",
            "WINEPREFIX": str(self.folder / "wine"),
            "WINEPATH": f"{self.folder};{TARGET}/cross/{self.triple}/release",
        }

    def run(self, program, *arguments, **variables):
        path = self.folder / f"{program}{self.suffix}"
        return run(
            "timeout", "600", *self.emulator, path, *arguments, **self.environment, **variables
        )


WINDOWS = Platform(
    "windows",
    "x86_64-pc-windows-gnu",
    "x86_64-w64-mingw32-",
    HOSTED,
    {"CMAKE_SYSTEM_NAME": "Windows", "CMAKE_EXE_LINKER_FLAGS": "-static"},
    ["wine"],
    ".exe",
    variables=QUICK,
)
AARCH64 = Platform(
    "aarch64",
    "aarch64-unknown-linux-gnu",
    "aarch64-linux-gnu-",
    HOSTED,
    {"CMAKE_SYSTEM_NAME": "Linux", "CMAKE_C_FLAGS": "-ffp-contract=off"},
    # QEMU's default processor has SVE, which the C library would use and which is slow to emulate.
    ["qemu-aarch64", "-cpu", "neoverse-n1", "-L", "/usr/aarch64-linux-gnu"],
    tools=("tests/platforms/page_size.c",),
    variables=QUICK,
)
CORTEX_M3 = Platform(
    "cortex-m3",
    "thumbv7m-none-eabi",
    "arm-none-eabi-",
    SMALL,
    {
        "CMAKE_SYSTEM_NAME": "Generic",
        "CMAKE_TRY_COMPILE_TARGET_TYPE": "STATIC_LIBRARY",
        "CMAKE_C_FLAGS": "-mcpu=cortex-m3 -mthumb --specs=rdimon.specs",
        "CMAKE_EXE_LINKER_FLAGS": "-Wl,--section-start=.vectors=0,-u,vectors,-z,noexecstack",
        "START_UP": HERE / "cortex_m3.c",
    },
    ["qemu-system-arm", "-M", "mps2-an385", "-semihosting", "-nographic", "-kernel"],
)
CORE = Platform(
    "core",
    "x86_64-unknown-linux-gnu",
    "",
    SMALL,
    # Bind symbols at start-up. Otherwise the stack test would count the dynamic linker's frames.
    {"SHUNTYARD_CORE": "ON", "CMAKE_EXE_LINKER_FLAGS": "-Wl,-z,now"},
)
