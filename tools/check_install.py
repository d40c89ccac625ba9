"""Install wipt as a user would, and run it: `python -m tools.check_install [wheel] [git]`.

Each install goes into a new environment outside the checkout, without extras, and read-only.
The wheel goes on the newest Python that this machine has, and the last commit on the running one.
"""

import json
import os
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
SCRIPTS = "Scripts" if os.name == "nt" else "bin"
FIGURES = 22  # Figure 1, and seven plots for each of three presets


def run(*command: object, **options: object) -> subprocess.CompletedProcess:
    words = list(map(str, command))
    done = subprocess.run(words, capture_output=True, text=True, errors="replace", **options)
    if done.returncode:
        sys.exit(f"{' '.join(words)} failed:\n{done.stdout}{done.stderr}")
    return done


def version_of(python: str | Path) -> tuple[int, ...]:
    """Empty for a pre-release, or for a launcher with no Python behind it."""
    ask = "import sys, ensurepip; v = sys.version_info; v[3] == 'final' and print(*v[:3])"
    answer = subprocess.run([python, "-c", ask], capture_output=True, text=True)
    return () if answer.returncode else tuple(map(int, answer.stdout.split()))


def newest_python() -> str | Path:
    """Among the running one, those on the path and those of pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    on_path = filter(None, (shutil.which(f"python3.{minor}") for minor in range(11, 30)))
    return max(sys.executable, *on_path, *pyenv.glob("versions/3.*/bin/python"), key=version_of)


def source(kind: str, folder: Path) -> str:
    if kind == "git":
        return f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)  # the wheel, from the sdist
    return str(next(folder.glob("*.whl")))


def set_writable(folder: Path, writable: bool) -> None:
    for path in folder.rglob("*"):
        if not path.is_symlink():
            mode = path.stat().st_mode
            path.chmod(mode | stat.S_IWUSR if writable else mode & ~0o222)


def data_files(package: Path) -> set[Path]:
    return {path.relative_to(package) for path in (package / "data").rglob("*.*")}


def check(kind: str, python: str | Path, folder: Path) -> None:
    venv, home = folder / "venv", folder / "home"
    run(python, "-m", "venv", venv)
    python, wipt = venv / SCRIPTS / "python", venv / SCRIPTS / "wipt"
    pip = [python, "-I", "-m", "pip"]  # isolated, or it could take the checkout for an install
    run(*pip, "install", "-c", ROOT / "constraints.txt", source(kind, folder))
    package = next(venv.glob("**/site-packages/wipt"))
    assert kind == "git" or data_files(package) == data_files(ROOT / "wipt")
    # File modes do not stop root, so the solvers' cache folders are also blocked by files.
    for cache in list(package.glob("solvers/**/__pycache__")):
        shutil.rmtree(cache)
        cache.touch()
    set_writable(venv, False)
    home.mkdir()
    installed = set(venv.rglob("*"))
    bare = {name: os.environ[name] for name in ("SYSTEMROOT", "TEMP") if name in os.environ}
    bare |= dict.fromkeys(("HOME", "USERPROFILE", "LOCALAPPDATA"), str(home))
    user = {"cwd": home, "env": bare | {"PATH": os.defpath}}
    try:
        first = run(wipt, "solve", "--scenario", "fitted", "--json", **user)
        second = run(wipt, "solve", "--scenario", "fitted", "--out", "r.mat", **user)
        run(wipt, "reproduce", "--draws", 20, **user)
        run(python, "-c", "import wipt; wipt.figures.stored(3)", **user)
        assert json.loads(first.stdout)["feasible"]
        assert "compiling" in first.stderr and "compiling" not in second.stderr
        assert len(list(home.glob("figures/figure-*.png"))) == FIGURES
        assert set(venv.rglob("*")) == installed
        assert not (package.parent / "sphinx").exists()
    finally:
        set_writable(venv, True)


if __name__ == "__main__":
    for kind in sys.argv[1:] or ["wheel", "git"]:
        if kind not in ("wheel", "git"):
            sys.exit(f"Choose from wheel and git, not {kind}.")
        python = newest_python() if kind == "wheel" else sys.executable
        with tempfile.TemporaryDirectory() as scratch:
            check(kind, python, Path(scratch))
        version = ".".join(map(str, version_of(python)))
        print(f"install from {kind} on Python {version}: works", flush=True)
