"""Whole commands: start-up times and peak memory."""

import os
import re
import subprocess
import sys
import tempfile
import time

WIPT = [sys.executable, "-m", "wipt"]


def startup() -> list[dict]:
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        for run in ("first", "second"):
            start = time.perf_counter()
            done = subprocess.run(
                [*WIPT, "solve", "--scenario", "fitted"],
                env=os.environ | {"NUMBA_CACHE_DIR": cache},
                capture_output=True,
                text=True,
                check=True,
            )
            elapsed = time.perf_counter() - start
            rows.append(
                {"run": run, "seconds": elapsed, "says_compiling": "compiling" in done.stderr}
            )
    return rows


# The run reads its own peak from Linux. A child's getrusage would start from its parent's.
MEASURED_RUN = """
import sys
from wipt.cli import main
assert main(sys.argv[1:]) == 0
print(open("/proc/self/status").read())
"""


def peak_memory() -> list[dict]:
    """`wipt reproduce` of all figures, for the preset that has the most to solve."""
    rows = []
    subprocess.run([*WIPT, "solve", "--scenario", "fitted"], capture_output=True, check=True)
    for draws in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as out:
            options = ["reproduce", "--scenario", "fitted", "--draws", str(draws), "--out", out]
            command = [sys.executable, "-c", MEASURED_RUN, *options]
            status = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        kibibytes = int(re.search(r"VmHWM:\s*(\d+)", status)[1])
        rows.append({"draws": draws, "megabytes": kibibytes * 1024 / 1e6})
    return rows
