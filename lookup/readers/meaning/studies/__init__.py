"""Studies: many findings in one table, or records that are joined to a table of subjects."""
