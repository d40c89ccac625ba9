"""Display helpers for the book's chapters. They hold no mathematics."""

from typing import Any

import pandas as pd
from IPython.display import Markdown, Math, display

from wipt.plots.style import LABELS, PALETTE, STYLES, band, use_style

__all__ = ["LABELS", "PALETTE", "STYLES", "band", "say", "show", "table", "use_style"]


def show(name: str, expression: Any) -> None:
    """Typeset ``name = expression``, where `name` is TeX and `expression` is SymPy."""
    from sympy import latex

    display(Math(f"{name} = {latex(expression, ln_notation=True)}"))


def say(text: str) -> None:
    """Show a computed sentence as prose."""
    display(Markdown(text))


def table(rows: Any) -> None:
    """Show a list of dictionaries, or a DataFrame, as a Markdown table."""
    frame = pd.DataFrame(rows)
    lines = [frame.columns, ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    say("\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines))
