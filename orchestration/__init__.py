"""Dagster assets, checks, schedules and resources, and the `bsli` command."""
