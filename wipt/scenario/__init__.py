"""The settings of a system: their meaning, their checks and the presets."""

from wipt.scenario.settings import Scenario

__all__ = ["Scenario"]
