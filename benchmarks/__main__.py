import argparse
import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from benchmarks import accuracy, processes, speed

PARTS = {
    "peer": speed.against_peer,
    "scaling": speed.scaling,
    "gaps": accuracy.gaps,
    "missed": accuracy.missed_draws,
    "startup": processes.startup,
    "memory": processes.peak_memory,
}


def machine() -> dict:
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return {
        "processor": named[1] if named else platform.processor(),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
    } | {name: version(name) for name in ("wipt", "numba", "cvxpy", "clarabel")}


parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Run the benchmarks.")
parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
parser.add_argument("--out", type=Path, help="a JSON file to update with the results")
options = parser.parse_args()
if unknown := set(options.parts) - set(PARTS):
    parser.error(f"unknown part {unknown.pop()}; choose from {', '.join(PARTS)}")
for part in options.parts or PARTS:
    rows = PARTS[part]()
    print(part, *rows, sep="\n  ", flush=True)
    if options.out:
        record = json.loads(options.out.read_text()) if options.out.exists() else {}
        options.out.write_text(
            json.dumps(record | {"machine": machine(), part: rows}, indent=1) + "\n"
        )
