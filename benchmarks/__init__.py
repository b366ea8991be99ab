"""Speed and memory, as ratios measured in one run.

`python -m benchmarks` runs the suites and `python -m benchmarks.render` writes their tables and plots into the manual.
A family's further tables are printed by its own module, such as `python -m benchmarks.hub`.
"""
