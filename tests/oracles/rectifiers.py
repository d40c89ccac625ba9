"""Random problems in which the harvest is a large part of the consumption."""

import numpy as np

import wipt

SHAPES = ("cliff", "two humps", "step", "ragged")


def random_curve(random, shape, middle_dbm):
    """Points around the input `middle_dbm`."""
    if shape == "ragged":
        inputs = np.sort(random.uniform(-10, 8, 5))
        outputs = np.maximum.accumulate(inputs - random.exponential(3, 5))
    else:
        inputs, outputs = {
            "cliff": ([0, 4], [-0.3, 2]),
            "two humps": ([-9, -6, -1, 1, 5], [-25, -6.5, -6, 0.7, 1]),
            "step": ([-12, 0, 0.001], [-16, -8, -0.1]),
        }[shape]
    return (middle_dbm + np.c_[inputs, outputs]).tolist()


def curved_problem(seed, subcarriers=(2, 3), receivers=(2,), shapes=SHAPES):
    """Near receivers and frugal circuits. Each receiver has a curve of its own."""
    random = np.random.default_rng(seed)
    n, k = int(random.choice(subcarriers)), int(random.choice(receivers))
    gains = random.uniform(0.3, 1, (n, k)) * random.uniform(0.7, 1) / k
    cap, circuits = random.uniform(8, 20), random.uniform(0, 10)
    middles = min(cap - 3, circuits) + 10 * np.log10(gains.mean(axis=0)) + random.uniform(-6, 4, k)
    noise = circuits - 10 * np.log10(n) - random.uniform(5, 40)
    scenario = wipt.Scenario(
        subcarriers=n,
        receivers=k,
        max_power_dbm=cap,
        tx_circuit_dbm=circuits,
        rx_circuit_dbm=-10,
        amplifier_inefficiency=random.uniform(1, 1.2),
        harvester_curve=[random_curve(random, random.choice(shapes), at) for at in middles],
        min_harvest_dbm=np.where(
            random.random(k) < 0.5, middles - random.uniform(1, 12, k), -np.inf
        ),
        min_sum_rate_bps=random.choice([0, random.uniform(0, 60e6)]),
        min_rate_bps=random.uniform(0, 30e6, k) * (random.random(k) < 0.3),
        weights=random.uniform(0.3, 3, k) if random.random() < 0.5 else 1,
        interference_dbm=noise + random.uniform(-15, 0),
        processing_noise_dbm=noise - 5,
    )
    return scenario, gains
