"""Usage: seal_coff.py OBJECT NAMES

The step of `seal` that LLVM's objcopy cannot do to COFF: makes all but those names local.
"""

import struct
import sys
from pathlib import Path

EXTERNAL, STATIC, RECORD = 2, 3, struct.Struct("<8sIhHBB")


def localise(coff: Path, kept: set[bytes]) -> None:
    """The `.refptr` symbols are every MinGW object's."""
    data = bytearray(coff.read_bytes())
    at, count = struct.unpack_from("<II", data, 8)
    strings = at + count * RECORD.size
    while at < strings:
        short, value, section, kind, scope, extras = RECORD.unpack_from(data, at)
        start = strings + int.from_bytes(short[4:], "little")
        name = (short if any(short[:4]) else data[start : data.index(0, start)]).rstrip(b"\0")
        if scope == EXTERNAL and section > 0 and bytes(name) not in kept and name[:1] != b".":
            RECORD.pack_into(data, at, short, value, section, kind, STATIC, extras)
        at += (1 + extras) * RECORD.size
    coff.write_bytes(data)


if __name__ == "__main__":
    localise(Path(sys.argv[1]), set(Path(sys.argv[2]).read_bytes().split()))
