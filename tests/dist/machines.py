"""The C compiler and emulator for each target.

Programs for the targets in MACHINES are built and run. Those in LINKED_ONLY have no emulator.
"""

from dataclasses import dataclass, field

from targets import BARE, TARGETS, WINDOWS
from tools import zig_cc

NATIVE = "x86_64-linux-gnu"


@dataclass
class Machine:
    packages: str
    cc: list
    emulator: list = field(default_factory=list)


def board(prefix, options, qemu, flash, ram):
    """Describes a bare-metal board under QEMU. `flash` and `ram` are start addresses."""
    memory = {"flash": flash, "flash_size": "1M", "ram": ram, "ram_size": "1M", "stack_size": "64K"}
    cc = [f"{prefix}-gcc", *options.split(), "--specs=picolibc.specs", "--oslib=semihost"]
    cc += ["--crt0=hosted", "-Wl,--gc-sections,-z,noexecstack"]
    cc += [f"-Wl,--defsym=__{name}={value}" for name, value in memory.items()]
    console = "-display none -monitor none -serial none -chardev stdio,id=out"
    emulator = f"qemu-system-{qemu} {console} -semihosting-config enable=on,chardev=out -kernel"
    system = "arm" if "arm" in prefix else "misc"
    return Machine(f"gcc-{prefix} picolibc-{prefix} qemu-system-{system}", cc, emulator.split())


def cortex(options, qemu):
    return board("arm-none-eabi", f"-mthumb {options}", f"arm -M {qemu}", 0, 0x2000_0000)


# The real micro:bit has too little memory for the tests, so QEMU's model of it gets 1 MiB.
MORE_MEMORY = "-global nrf51-soc.flash-size=0x100000 -global nrf51-soc.sram-size=0x100000"
MACHINES = {
    NATIVE: Machine("cmake pkg-config", ["cc"]),
    "aarch64-linux-gnu": Machine(
        "g++-aarch64-linux-gnu qemu-user",
        ["aarch64-linux-gnu-gcc"],
        ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"],
    ),
    "x86_64-linux-musl": Machine("musl-tools", ["musl-gcc"]),
    "x86_64-windows": Machine(
        "gcc-mingw-w64-x86-64-win32 wine wine64",
        ["x86_64-w64-mingw32-gcc", "-static-libgcc"],
        ["wine"],
    ),
    "i686-windows": Machine(
        "gcc-mingw-w64-i686-win32 wine wine64 wine32:i386",
        ["i686-w64-mingw32-gcc", "-static-libgcc", "-msse2", "-mfpmath=sse"],
        ["wine"],
    ),
    "thumbv6m": cortex("-mcpu=cortex-m0", f"microbit {MORE_MEMORY}"),
    "thumbv7m": cortex("-mcpu=cortex-m3", "mps2-an385"),
    "thumbv7em-hf": cortex("-mcpu=cortex-m4 -mfloat-abi=hard", "mps2-an386"),
    "riscv32imc": board(
        "riscv64-unknown-elf",
        "-march=rv32imc -mabi=ilp32",
        "riscv32 -M virt -cpu rv32,a=false,f=false,d=false -bios none",
        0x8000_0000,
        0x8020_0000,
    ),
}
LINKED_ONLY = {
    target.name: Machine("", [*zig_cc(target), *["-lunwind"] * (target.system is WINDOWS)])
    for target in TARGETS
    if target.name not in MACHINES and target.system is not BARE
}
