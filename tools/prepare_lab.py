"""Have this environment's JupyterLab open the chapters as notebooks, and compile the solvers."""

import json
import sys
from pathlib import Path

from tools.twins import compile_solvers

OVERRIDES = Path(sys.prefix) / "share/jupyter/lab/settings/overrides.json"
VIEWERS = {"markdown": "Jupytext Notebook", "myst": "Jupytext Notebook"}

if __name__ == "__main__":
    settings = json.loads(OVERRIDES.read_text("utf-8")) if OVERRIDES.exists() else {}
    manager = settings.setdefault("@jupyterlab/docmanager-extension:plugin", {})
    manager.setdefault("defaultViewers", {}).update(VIEWERS)
    OVERRIDES.parent.mkdir(parents=True, exist_ok=True)
    OVERRIDES.write_text(json.dumps(settings, indent=2), "utf-8")
    compile_solvers()
