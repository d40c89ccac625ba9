"""Notebook downloads, and buttons that need the repository's address."""

import os
import re
from pathlib import Path

import nbformat

import wipt

_LINK = re.compile(r"\[([^\]]+)\]\(([\w/.-]+)\.md(?:#[\w-]*)?\)")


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


def compile_solvers(app):
    """Before any chapter runs, so that none shows the note about compiling."""
    wipt.solve(wipt.Scenario(), [[0.1]])


def offer_notebook(app, page, template, context, doctree):
    """Write the executed chapter as a notebook that stands alone."""
    executed = Path(app.outdir).parent / "jupyter_execute" / f"{page}.ipynb"
    if not executed.exists():
        return
    notebook = nbformat.read(executed, 4)
    notebook.metadata.pop("jupytext", None)
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)
        if cell.cell_type == "markdown":
            cell.source = _LINK.sub(r"\1", cell.source)  # the other pages do not come along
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
    app.connect("builder-inited", compile_solvers)
    app.connect("html-page-context", offer_notebook, priority=100)
    return {"parallel_read_safe": True}
