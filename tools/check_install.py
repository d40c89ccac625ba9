"""Install wipt as a user would, and run it: `python -m tools.check_install [wheel] [git]`.

Each install goes into a new environment outside the checkout, without extras, and read-only.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def run(*command: object, **options: object) -> subprocess.CompletedProcess:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done


def source(kind: str, folder: Path) -> str:
    if kind == "git":
        return f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)  # the wheel, from the sdist
    return str(next(folder.glob("*.whl")))


def check(kind: str, folder: Path) -> None:
    venv, home = folder / "venv", folder / "home"
    run(sys.executable, "-m", "venv", venv)
    run(venv / "bin/pip", "install", "-c", ROOT / "constraints.txt", source(kind, folder))
    # File modes do not stop root, so there the kernels' cache folder is blocked by a file.
    kernels = next(venv.glob("lib/*/site-packages/wipt/solvers/kernels"))
    run("rm", "-r", kernels / "__pycache__")
    (kernels / "__pycache__").touch()
    run("chmod", "-R", "a-w", venv)
    home.mkdir()
    installed = set(venv.rglob("*"))
    user = {"cwd": home, "env": {"HOME": str(home), "PATH": os.defpath}}
    try:
        first = run(venv / "bin/wipt", "solve", "--scenario", "fitted", "--json", **user)
        second = run(venv / "bin/wipt", "solve", "--scenario", "fitted", "--out", "r.mat", **user)
        run(venv / "bin/wipt", "reproduce", "--draws", 20, **user)
        run(venv / "bin/python", "-c", "import wipt; wipt.figures.stored(3)", **user)
        assert json.loads(first.stdout)["feasible"]
        assert "compiling" in first.stderr and "compiling" not in second.stderr
        assert len(list(home.glob("figures/figure-*.png"))) == 15
        assert set(venv.rglob("*")) == installed
        assert not list(venv.glob("lib/*/site-packages/sphinx"))
    finally:
        run("chmod", "-R", "u+w", venv)


if __name__ == "__main__":
    for kind in sys.argv[1:] or ["wheel", "git"]:
        with tempfile.TemporaryDirectory() as scratch:
            check(kind, Path(scratch))
        print(f"install from {kind}: works")
