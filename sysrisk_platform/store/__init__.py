"""Table declarations, the Parquet store and the published DuckDB file."""
