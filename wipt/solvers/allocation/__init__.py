"""From the dual to an allocation: ratios, rounding, exchanges and the second solve."""
