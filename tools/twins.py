"""Execute chapters and write their .ipynb twins: `python -m tools.twins [NAME...]`."""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import jupytext
import nbformat
from nbclient import NotebookClient

import wipt

BOOK = Path(__file__).parents[1] / "book"
TWINS = BOOK / "notebooks"


def chapters() -> list[Path]:
    """The pages that execute."""
    return [path for path in sorted(BOOK.glob("*.md")) if "{code-cell}" in path.read_text("utf-8")]


def compile_solvers() -> None:
    """Fill the cache first, or the note about compiling would end up in some chapter's output."""
    wipt.solve(wipt.Scenario(), [[0.1]])


def execute(chapter: Path) -> nbformat.NotebookNode:
    notebook = jupytext.read(chapter)
    metadata = notebook.metadata.copy()
    NotebookClient(notebook, timeout=600, record_timing=False, coalesce_streams=True).execute()
    # Nothing of this run but its outputs, so that an unchanged chapter gives an unchanged twin.
    notebook.metadata = metadata
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    return notebook


def refresh(chapter: Path) -> str:
    nbformat.write(execute(chapter), TWINS / f"{chapter.stem}.ipynb")
    return chapter.stem


def fault(chapter: Path, twin: Path) -> str | None:
    """What keeps a twin from standing for its chapter. nbval judges the outputs."""
    if not twin.exists():
        return "missing"
    written, stored = jupytext.read(chapter).cells, nbformat.read(twin, 4).cells
    parts = [[(c.cell_type, c.source, c.metadata) for c in cells] for cells in (written, stored)]
    if parts[0] != parts[1]:
        return "stale"
    counts = [cell.execution_count for cell in stored if cell.cell_type == "code"]
    return None if counts == list(range(1, len(counts) + 1)) else "unexecuted"


if __name__ == "__main__":
    wanted = [c for c in chapters() if not sys.argv[1:] or any(n in c.stem for n in sys.argv[1:])]
    if not wanted:
        sys.exit(f"No such chapter. Choose from: {', '.join(c.stem for c in chapters())}")
    compile_solvers()
    with ProcessPoolExecutor(2) as pool:
        for name in pool.map(refresh, wanted):
            print("refreshed", name, flush=True)
