"""Solves what arrives on standard input, with whichever wipt is on the path. See trees.py."""

import pickle
import sys
import time

import wipt

FIELDS = ("feasible", "energy_efficiency", "capacity", "gap", "nodes")

if __name__ == "__main__":
    while sys.stdin.buffer.peek(1):
        settings, gains, scheme, options = pickle.load(sys.stdin.buffer)
        scenario = wipt.Scenario(**settings)
        start = time.process_time()
        result = wipt.solve(scenario, gains, scheme, threads=1, **options)
        answer = {"seconds": time.process_time() - start}
        pickle.dump(answer | {name: getattr(result, name) for name in FIELDS}, sys.stdout.buffer)
        sys.stdout.buffer.flush()
