"""Energy-efficient wireless information and power transfer in OFDMA (Ng, Lo and Schober, 2013)."""

from wipt._version import __version__
from wipt.channel import draw_channels, path_loss_db
from wipt.errors import InputError
from wipt.inputs import evaluate
from wipt.model import Evaluation
from wipt.result import Multipliers, Result, Status
from wipt.scenario import Scenario
from wipt.solvers.driver import solve

__all__ = [
    "Evaluation",
    "InputError",
    "Multipliers",
    "Result",
    "Scenario",
    "Status",
    "__version__",
    "draw_channels",
    "evaluate",
    "path_loss_db",
    "solve",
]
