"""Dagster assets, checks, schedules and resources, and the `bsli` command."""

import os

from bsli.moves import keep_old_paths

# Torch's threads otherwise spin while they wait, on the very core that the thread they wait for needs when the machine
# is busy. OpenMP reads this once, as torch loads, and every command and Dagster process comes through here first.
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
# For networks this small, waking a second thread can cost more than it saves.
if (os.cpu_count() or 1) <= 2:
    os.environ.setdefault("OMP_NUM_THREADS", "1")

keep_old_paths()
