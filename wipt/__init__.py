"""Energy-efficient wireless information and power transfer in OFDMA (Ng, Lo and Schober, 2013).

The names in ``__all__`` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wipt._version import __version__
from wipt.channel import draw_channels, path_loss_db
from wipt.errors import InputError
from wipt.inputs import evaluate
from wipt.model import Evaluation
from wipt.result import Multipliers, Result, Status
from wipt.scenario import Scenario
from wipt.solvers.driver import solve

if TYPE_CHECKING:
    from wipt import figures, stepwise
    from wipt.io.channels import read_channels
    from wipt.io.datasets import load_results, save_results
    from wipt.plots.sweep import plot_sweep
    from wipt.studies.study import Study
    from wipt.studies.sweep import sweep

__all__ = [
    "Evaluation",
    "InputError",
    "Multipliers",
    "Result",
    "Scenario",
    "Status",
    "Study",
    "__version__",
    "draw_channels",
    "evaluate",
    "figures",
    "load_results",
    "path_loss_db",
    "plot_sweep",
    "read_channels",
    "save_results",
    "solve",
    "stepwise",
    "sweep",
]
# Imported on first use: xarray, Matplotlib and h5py would triple the time to start.
_HOMES = {
    "read_channels": "io.channels",
    "load_results": "io.datasets",
    "save_results": "io.datasets",
    "plot_sweep": "plots.sweep",
    "Study": "studies.study",
    "sweep": "studies.sweep",
}


def __getattr__(name: str) -> Any:
    if name in ("figures", "stepwise"):
        return import_module(f"wipt.{name}")
    if name in _HOMES:
        return getattr(import_module(f"wipt.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'wipt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
