"""The explorers' data and scripts. They are plain files, so the page needs no server."""

import json
from pathlib import Path

import numpy as np
from matplotlib.colors import to_hex
from plotly.offline import get_plotlyjs

import wipt
from wipt.plots.curves import named_curves
from wipt.plots.style import PALETTE
from wipt.scenario.presets import PRESETS
from wipt.studies.catalogue import FIGURES, X_LABELS
from wipt.units import linear_to_db, watts_to_dbm

PAGE = "book/explore"
CAPS_DBM = range(0, 40)
_DASHES = {"-": "solid", "--": "dash", "-.": "dashdot"}
_SYMBOLS = {
    "o": "circle",
    "s": "square",
    "^": "triangle-up",
    "v": "triangle-down",
    "D": "diamond",
    "p": "pentagon",
    "x": "x",
}


def _numbers(values):
    return [round(float(value), 2) if np.isfinite(value) else None for value in values]


def _curves(table):
    return [
        {
            "label": label.removeprefix("Algorithm II, "),
            "colour": to_hex(style["color"]),
            "dash": _DASHES.get(style["linestyle"], "dot"),
            "symbol": _SYMBOLS[style["marker"]],
            "x": _numbers(rows.x),
            "ours": _numbers(rows["mean"]),
            "margin": _numbers(1.96 * rows.standard_error),
            "feasible": _numbers(100 * rows.feasible_share),
            "published": _numbers(rows.published),
        }
        for label, style, rows in named_curves(table)
    ]


def _figure(name):
    spec = FIGURES[name]
    levels = {
        preset: {
            f"{level:g}": _curves(rows)
            for level, rows in wipt.figures.stored(name, preset).groupby("interference_dbm")
        }
        for preset in PRESETS
    }
    words = {
        "title": spec.title,
        "xLabel": X_LABELS[spec.x],
        "yLabel": spec.y_label,
        "unit": spec.unit,
    }
    return words | {"name": name, "presets": levels}


def _allocations(preset):
    scenario = wipt.Scenario.load(preset)
    gains = wipt.draw_channels(scenario, 1, seed=0)[0]
    steps = []
    for cap in CAPS_DBM:
        result = wipt.solve(scenario.replace(max_power_dbm=cap), gains)
        summary = str(result) if result.feasible else f"{result}\n{result.explain()}"
        power = _numbers(watts_to_dbm(result.power))
        steps.append(
            {"cap": cap, "power": power, "receiver": result.receiver.tolist(), "summary": summary}
        )
    return {"gains": [_numbers(column) for column in linear_to_db(gains.T)], "steps": steps}


def write_scripts(app):
    data = {
        "figures": [_figure(name) for name in FIGURES],
        "allocations": {preset: _allocations(preset) for preset in PRESETS},
        "palette": PALETTE,
    }
    static = Path(app.outdir) / "_static"
    static.mkdir(parents=True, exist_ok=True)
    (static / "plotly.min.js").write_text(get_plotlyjs(), "utf-8")
    (static / "explorer-data.js").write_text(f"window.WIPT = {json.dumps(data)};\n", "utf-8")


def add_scripts(app, page, template, context, doctree):
    if page == PAGE:
        for script in ("plotly.min.js", "explorer-data.js", "explorers.js"):
            app.add_js_file(script, loading_method="defer")


def setup(app):
    app.connect("builder-inited", write_scripts)
    app.connect("html-page-context", add_scripts)
    return {"parallel_read_safe": True}
