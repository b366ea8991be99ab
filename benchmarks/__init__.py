"""Speed and memory, as ratios measured in one run. Start each module with `python -m benchmarks.NAME`."""
