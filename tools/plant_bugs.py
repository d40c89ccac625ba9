"""Show that the chapters' checks bite: `python -m tools.plant_bugs`.

Each bug goes into a scratch copy of the package, and the method chapters run against that copy.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from nbclient.exceptions import CellExecutionError

from tools.twins import BOOK, chapters, execute

# What it is, the file, the right text and the wrong one.
BUGS = [
    ("wrong sign in (4)", "model.py", "amplifier - harvested.sum", "amplifier + harvested.sum"),
    ("log for log2 in (2)", "model.py", "bandwidth / np.log(2) * nats", "bandwidth * nats"),
    ("dropped η in (5)", "model.py", "system.harvest_efficiency * harvest_ratio", "harvest_ratio"),
    ("wrong sign in (28)", "stepwise/formulas.py", "multiplier - step", "multiplier + step"),
    ("log for log2 in (13)", "stepwise/formulas.py", "np.log2(power", "np.log(power"),
    ("dropped η in (21)", "stepwise/formulas.py", "(q + w) * efficiency *", "(q + w) *"),
    (
        "wrong sign in the kernels' Φ",
        "solvers/kernels/links.py",
        "priced * credit",
        "priced * -credit",
    ),
    ("log for log2 in the kernels", "solvers/compiled.py", "bandwidth / np.log(2)", "bandwidth"),
    (
        "dropped η in the kernels",
        "solvers/kernels/links.py",
        "factor = -rx.efficiency",
        "factor = -1.0",
    ),
]


def first_to_fail(path: str, right: str, wrong: str) -> str | None:
    with tempfile.TemporaryDirectory() as folder:
        target = shutil.copytree(BOOK.parent / "wipt", Path(folder) / "wipt") / path
        source = target.read_text("utf-8")
        if source.count(right) != 1:
            sys.exit(f"{path} must hold {right!r} once. Update tools/plant_bugs.py.")
        target.write_text(source.replace(right, wrong), "utf-8")
        home = Path.cwd()
        os.chdir(folder)  # a kernel imports from its working folder first
        try:
            for chapter in chapters():
                try:
                    if chapter.stem[0].isdigit():
                        execute(chapter)
                except CellExecutionError as error:
                    return f"{chapter.stem} ({error.ename})"
        finally:
            os.chdir(home)
    return None


if __name__ == "__main__":
    catches = []
    for name, *change in BUGS:
        catches.append(first_to_fail(*change))
        print(f"{name}: {catches[-1] or 'NOT CAUGHT'}", flush=True)
    sys.exit(not all(catches))
