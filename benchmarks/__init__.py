"""Timings of simstudy and its peers. `python -m benchmarks` runs them."""

import os

from simstudy.execution.environment import ONE_THREAD

os.environ.update(ONE_THREAD)  # before NumPy loads
