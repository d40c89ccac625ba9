"""Algorithms I and II in plain NumPy, in the paper's steps: for study, not for speed."""

from wipt.stepwise import formulas
from wipt.stepwise.algorithms import Iteration, Run, algorithm_1, algorithm_2

__all__ = ["Iteration", "Run", "algorithm_1", "algorithm_2", "formulas"]
