"""Dresses plain Markdown as call-outs, captions and labelled folds.

The chapters use no directives, so that they read cleanly in JupyterLab too.
"""

import re

from docutils import nodes
from sphinx.transforms.post_transforms import SphinxPostTransform

# The bold words that open a blockquote, and the CSS class that they give it.
_KINDS = {
    "Theorem|Lemma|Proposition|Corollary": "theorem",
    "Definition|Problem": "definition",
    "Proof": "proof",
    "Algorithm|Table": "algorithm",
    "The paper": "paper",
    "Caveat": "caveat",
    "Remember": "remember",
    "Exercise": "exercise",
    "Solution": "solution",
}
_CAPTION = re.compile(r"Figure\b.*\.$")


class block(nodes.General, nodes.Element):
    """An HTML element of the given `tag`."""


def _open_block(translator, node):
    translator.body.append(translator.starttag(node, node["tag"]))


def _close_block(translator, node):
    translator.body.append(f"</{node['tag']}>\n")


def _bold_opening(node):
    if isinstance(node, nodes.paragraph):
        first = next((child for child in node.children if child.astext()), None)
        if isinstance(first, nodes.strong):
            return first
    return None


def _kind(node):
    words = "" if (opening := _bold_opening(node)) is None else opening.astext()
    return next((kind for key, kind in _KINDS.items() if re.match(rf"({key})\b", words)), None)


def _callouts(quote):
    """One for each opening, so a theorem and its proof may share a blockquote."""
    callouts = []
    for child in list(quote.children):
        if _kind(child) or not callouts:
            callouts.append(block(tag="div", classes=["callout", _kind(child) or "plain"]))
        callouts[-1] += child
    return callouts


def _fold_solution(solution):
    opening = _bold_opening(solution[0])
    solution[0].remove(opening)
    if not solution[0].astext().strip():
        del solution[0]
    solution["tag"] = "details"
    solution.insert(0, block("", nodes.Text(opening.astext().rstrip(".")), tag="summary"))
    siblings = solution.parent
    after = siblings.index(solution) + 1
    if after < len(siblings) and siblings[after].get("hide_mode"):
        solution += siblings.pop(after)


def _label_fold(cell):
    """The comment on the cell's first line moves to the fold's label."""
    code = cell.next_node(nodes.literal_block)
    comment, _, rest = code.astext().partition("\n")
    if comment.startswith("# "):
        cell["prompt_show"] = cell["prompt_hide"] = comment[2:]
        code.rawsource = rest.lstrip("\n")
        code[:] = [nodes.Text(code.rawsource)]


class DressBlocks(SphinxPostTransform):
    default_priority = 170  # before MyST-NB folds the cells
    formats = ("html",)

    def run(self):
        for quote in list(self.document.findall(nodes.block_quote)):
            if quote.children and _bold_opening(quote[0]) is not None:
                quote.parent.replace(quote, _callouts(quote))
        for callout in list(self.document.findall(block)):
            if "solution" in callout["classes"]:
                _fold_solution(callout)
        for cell in self.document.findall(nodes.container):
            if cell.get("hide_mode") in ("all", "input"):
                _label_fold(cell)
        for paragraph in self.document.findall(nodes.paragraph):
            opening = _bold_opening(paragraph)
            if opening is not None and _CAPTION.match(opening.astext()):
                paragraph["classes"].append("figure-caption")


def setup(app):
    app.add_node(block, html=(_open_block, _close_block))
    app.add_post_transform(DressBlocks)
    return {"parallel_read_safe": True}
