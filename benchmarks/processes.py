"""Whole commands: start-up times and peak memory."""

import os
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


def peak_memory() -> list[dict]:
    """`wipt reproduce` of all figures, for the preset that has the most to solve."""
    rows = []
    subprocess.run([*WIPT, "solve", "--scenario", "fitted"], capture_output=True, check=True)
    for draws in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as out:
            options = ["--scenario", "fitted", "--draws", str(draws), "--out", out]
            quiet = subprocess.DEVNULL
            with subprocess.Popen(
                [*WIPT, "reproduce", *options], stdout=quiet, stderr=quiet
            ) as run:
                _, status, usage = os.wait4(run.pid, 0)
            if status:
                raise RuntimeError(f"wipt reproduce {' '.join(options)} failed")
            megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
            rows.append({"draws": draws, "megabytes": megabytes})
    return rows
