"""The compiled path. Every scheme minimises the one dual function of `dual` by Newton's method.

Inside, powers are multiples of the circuit power, rates are nats per subcarrier bandwidth, and
the largest weight is 1. Nothing here allocates: all scratch space is in a `Workspace`.
"""
