"""Ingesting releases, the schema, storing and publishing."""

from bsli.moves import keep_old_paths

keep_old_paths()
