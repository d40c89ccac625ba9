"""Confirm that nobody needs a compiler to install wipt: `python -m tools.check_wheels`.

uv resolves the requirements from wheels alone, as each system and Python would. Nothing is run.
"""

import itertools
import re
import subprocess
import sys
from pathlib import Path

from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PLATFORMS = {
    "Linux": "x86_64-unknown-linux-gnu",
    "Windows": "x86_64-pc-windows-msvc",
    "macOS on Apple silicon": "aarch64-apple-darwin",
    "macOS on Intel": "x86_64-apple-darwin",
}
PYTHONS = ("3.11", "3.12", "3.13")
INSTALLS = {"the package": [], "pinned, with all extras": ["--all-extras", "-c", "constraints.txt"]}
_COMES_WITH_PIP = {"setuptools", "wheel"}


def _pins(text: str) -> set[tuple[str, str]]:
    pins = re.findall(r"^([\w.-]+)==([^\s;]+)", text, re.MULTILINE)
    return {(canonicalize_name(name), version) for name, version in pins}


def fault(platform: str, python: str, options: list[str]) -> str | None:
    uv = [sys.executable, "-m", "uv", "--no-python-downloads"]
    command = [*uv, "pip", "compile", "pyproject.toml", *options]
    target = ["--python-platform", platform, "--python-version", python, "--only-binary", ":all:"]
    done = subprocess.run(command + target, cwd=ROOT, capture_output=True, encoding="utf-8")
    if done.returncode:
        return done.stderr
    loose = _pins(done.stdout) - _pins((ROOT / "constraints.txt").read_text("utf-8"))
    loose = sorted("==".join(pin) for pin in loose if pin[0] not in _COMES_WITH_PIP)
    return f"add to constraints.txt: {' '.join(loose)}" if loose and "-c" in options else None


if __name__ == "__main__":
    faults = []
    for system, python, install in itertools.product(PLATFORMS, PYTHONS, INSTALLS):
        faults.append(fault(PLATFORMS[system], python, INSTALLS[install]))
        print(f"{system}, Python {python}, {install}: {faults[-1] or 'resolves'}", flush=True)
    sys.exit(any(faults))
