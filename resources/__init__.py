"""Dagster resources: the workspace, its store, the workers and the live sources."""
