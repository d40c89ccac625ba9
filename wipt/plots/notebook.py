"""Display helpers for the book's chapters. They hold no mathematics."""

from typing import Any

import pandas as pd
from IPython.display import Markdown, Math, display

from wipt.plots.style import LABELS, PALETTE, STYLES, band, use_style

__all__ = ["LABELS", "PALETTE", "STYLES", "band", "say", "show", "table", "use_style"]


def show(name: str, expression: Any) -> None:
    """Typeset ``name = expression``, where `name` is TeX and `expression` is SymPy."""
    display(Math(f"{name} = {_latex(expression)}"))


def _latex(expression: Any) -> str:
    """SymPy's TeX, but with 1 - x where it would write -x + 1."""
    from sympy.printing.latex import LatexPrinter

    class Printer(LatexPrinter):
        def _as_ordered_terms(self, expr: Any, order: Any = None) -> list[Any]:
            terms = list(super()._as_ordered_terms(expr, order))
            plus = (n for n, term in enumerate(terms) if not term.could_extract_minus_sign())
            return [terms.pop(next(plus, 0)), *terms]

    return str(Printer({"ln_notation": True}).doprint(expression))


def say(text: str) -> None:
    """Show a computed sentence as prose."""
    display(Markdown(text))


def table(rows: Any) -> None:
    """Show a list of dictionaries, or a DataFrame, as a Markdown table."""
    frame = pd.DataFrame(rows)
    lines = [frame.columns, ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    say("\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines))
