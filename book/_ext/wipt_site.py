"""Chapters' outputs and downloads from their twins, and buttons that need the repository."""

import os
import re
from pathlib import Path

import nbformat
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from myst_nb.core.read import read_myst_markdown_notebook
from sphinx.errors import ExtensionError

from tools.twins import copy_outputs, fault, is_chapter, twin_of

_LINK = re.compile(r"\[([^\]]+)\]\(([\w/.-]+)\.md(?:#[\w-]*)?\)")
_NEEDS_ORACLES = re.compile(r"^\s*(import|from) (cvxpy|pyscipopt)\b", re.MULTILINE)


def switch_on_buttons(app, config):
    options = config.html_theme_options
    address = os.environ.get("WIPT_REPOSITORY") or options.get("repository_url")
    options["launch_buttons"] = {}
    if address:
        options |= {"repository_url": address, "use_repository_button": True}
        options["launch_buttons"] = {
            "binderhub_url": "https://mybinder.org",
            "notebook_interface": "jupyterlab",
        }


def take_outputs_from_twin(app, page, source):
    """Put the twin in MyST-NB's cache, so that the page shows the outputs that the tests check."""
    chapter = Path(app.env.doc2path(page))
    if not is_chapter(chapter):
        return
    twin = twin_of(chapter)
    if problem := fault(chapter, twin):
        raise ExtensionError(
            f"The twin of {chapter.name} is {problem}. Run: make twins ONLY={chapter.stem}"
        )
    app.env.note_dependency(str(twin))
    # The cache knows a notebook by its cells as MyST-NB reads them, metadata included.
    notebook = read_myst_markdown_notebook(source[0], config=app.env.myst_config)
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    copy_outputs(nbformat.read(twin, 4), notebook)
    cache = get_cache(app.env.mystnb_config.execution_cache_path)
    cache.cache_notebook_bundle(CacheBundleIn(notebook, str(twin)), overwrite=True)


def installation_note(notebook, address):
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    extras = "book,oracles" if _NEEDS_ORACLES.search(code) else "book"
    if address:
        where, requirement = "", f"wipt[{extras}] @ git+{address}"
    else:
        where, requirement = ", with the path of your copy of its repository", f"PATH[{extras}]"
    return nbformat.v4.new_markdown_cell(
        "*This is a chapter of the book of wipt. To run it you need Python 3.11 or later. "
        f"Install wipt once from a new cell{where}, and restart the kernel:*\n\n"
        f'```\n%pip install "{requirement}"\n```',
        id="installation",
    )


def offer_notebook(app, page, template, context, doctree):
    """Write the twin as a notebook that stands alone."""
    if doctree is None or not is_chapter(chapter := Path(app.env.doc2path(page))):
        return
    notebook = nbformat.read(twin_of(chapter), 4)
    notebook.metadata.pop("jupytext", None)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _LINK.sub(r"\1", cell.source)  # the other pages do not come along
    address = app.config.html_theme_options.get("repository_url")
    notebook.cells.insert(0, installation_note(notebook, address))
    target = Path(app.outdir) / "_sources" / f"{page}.ipynb"
    target.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, target)
    context["ipynb_source"] = f"{page}.ipynb"


def drop_thebe(app, page, template, context, doctree):
    """Jupyter Book loads this unused library twice, which logs an error on every page."""
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}".lower()]


def setup(app):
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("config-inited", switch_on_buttons, priority=100)
    app.connect("source-read", take_outputs_from_twin)
    app.connect("html-page-context", offer_notebook, priority=100)
    return {"parallel_read_safe": True}
