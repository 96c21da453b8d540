"""Thin Dagster assets, checks, partitions, the daily schedule and the inbox sensor."""
