"""Dagster assets, checks, schedules and resources, and the `bsli` command."""

from bsli.moves import keep_old_paths

keep_old_paths()
