"""Snapshots: Parquet files under a checksummed manifest. docs/formats.md has the layout."""
