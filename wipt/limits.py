"""Sizes past which wipt refuses at once, before it allocates."""

MAX_SUBCARRIERS = 65_536
MAX_RECEIVERS = 256
MAX_LINKS = 2**21  # subcarriers x receivers of one draw
MAX_GAINS = 2**29  # values in one array of gains: 4 GiB
MAX_RATIOS = 1_025
MAX_ITERATIONS = 1_000
MAX_NODES = 1_000_000
