"""Speed, memory and accuracy, each measured side by side in one run: `python -m benchmarks`."""
