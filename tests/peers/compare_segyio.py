"""Reads a 1 GB SEG-Y file with tomoflow and with segyio, and compares time and peak memory.

    pip install segyio
    cargo build --release
    python tests/peers/compare_segyio.py

Each is timed as a whole process, from a warm page cache, and the best run counts. tomoflow decodes
every sample and header, and hashes the file. The exit status is 1 if it is slower than segyio
reading the samples alone.
"""

import argparse
import os
import random
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SAMPLES, CHANNELS = 1500, 240
PEER = """
import segyio, sys
with segyio.open(sys.argv[1], ignore_geometry=True) as file:
    for byte in (9, 13, 21, 29, 37, 41, 45, 49, 69, 71, 73, 77, 81, 85, 109, 181, 185, 189, 193):
        if sys.argv[2] == "headers":
            file.attributes(byte)[:]
    for first in range(0, file.tracecount, 240):
        block = file.trace.raw[first : first + 240]
"""
FLOW = """flow: 1
nodes:
  read: {use: io.records, path: big.sgy}
  scan: {use: io.scan-records, records: read}
  write: {use: io.write-table, table: scan, name: gathers}
"""


def make(path: Path, code: int, size: float) -> None:
    """Writes shots of random words that are everyday numbers as IBM and as IEEE floats."""
    draw = random.Random(1)
    samples = b"".join(
        bytes([draw.choice((65, 193)), 128]) + draw.randbytes(2) for _ in range(SAMPLES)
    )
    start, header = bytearray(3600), bytearray(240)
    struct.pack_into(">5h", start, 3216, 2000, 0, SAMPLES, 0, code)
    struct.pack_into(">2h", header, 114, SAMPLES, 2000)
    with path.open("wb") as file:
        file.write(start)
        for trace in range(int(size / (240 + len(samples)))):
            struct.pack_into(">2i", header, 8, 1 + trace // CHANNELS, 1 + trace % CHANNELS)
            file.write(header + samples)


def measure(command: list[str], folder: str) -> tuple[float, float]:
    """Seconds, and peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command[0]} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=Path("target/release/tomoflow"))
    parser.add_argument("--bytes", type=float, default=1e9)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    binary = str(options.binary.resolve())
    commands = {
        "tomoflow: samples, headers and hash": [binary, "run", "flow.yaml", "--no-cache"],
        "segyio: samples only": [sys.executable, "-c", PEER, "big.sgy", "samples"],
        "segyio: samples and 19 header fields": [sys.executable, "-c", PEER, "big.sgy", "headers"],
    }
    is_slower = False
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "flow.yaml").write_text(FLOW)
        for name, code in (("IBM", 1), ("IEEE", 5)):
            make(Path(folder, "big.sgy"), code, options.bytes)
            runs = [[measure(c, folder) for c in commands.values()] for _ in range(options.runs)]
            best = [min(times) for times in zip(*runs, strict=True)]
            for reader, (seconds, memory) in zip(commands, best, strict=True):
                print(f"| {name} | {reader} | {seconds / best[1][0]:.2f} | {memory:.0f} MB |")
            is_slower |= best[0][0] > best[1][0]
    return int(is_slower)


if __name__ == "__main__":
    sys.exit(main())
