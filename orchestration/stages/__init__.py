"""The stages of the pipeline, as plain functions of a `Run`. Each Dagster asset calls one."""
