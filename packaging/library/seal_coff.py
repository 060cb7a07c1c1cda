"""Usage: seal_coff.py OBJECT NAMES

Makes every symbol of a COFF object local, except the symbols listed in the file NAMES. The `seal`
script uses objcopy for this on other formats, but LLVM's objcopy cannot do it for COFF.
"""

import struct
import sys
from pathlib import Path

# The storage classes of a global symbol and a local symbol.
EXTERNAL = 2
STATIC = 3
# One entry of the symbol table.
RECORD = struct.Struct("<8sIhHBB")


def localise(coff: Path, kept: set[bytes]) -> None:
    """Rewrites the file in place. `.refptr` symbols stay global, as MinGW objects share them."""
    data = bytearray(coff.read_bytes())
    at, count = struct.unpack_from("<II", data, 8)
    strings = at + count * RECORD.size
    while at < strings:
        short, value, section, kind, scope, extras = RECORD.unpack_from(data, at)
        start = strings + int.from_bytes(short[4:], "little")
        name = (short if any(short[:4]) else data[start : data.index(0, start)]).rstrip(b"\0")
        is_global_definition = scope == EXTERNAL and section > 0
        stays_global = bytes(name) in kept or name.startswith(b".")
        if is_global_definition and not stays_global:
            RECORD.pack_into(data, at, short, value, section, kind, STATIC, extras)
        at += (1 + extras) * RECORD.size
    coff.write_bytes(data)


if __name__ == "__main__":
    localise(Path(sys.argv[1]), set(Path(sys.argv[2]).read_bytes().split()))
