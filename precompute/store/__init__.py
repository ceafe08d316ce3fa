"""Datasets, their Parquet layout, atomic commits, verification and compaction."""
