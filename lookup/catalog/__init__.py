"""Reading stored rows through DuckDB, with a cache, and computing what is missing."""
