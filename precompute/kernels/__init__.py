"""What every family's compiled code needs: compiling, its cache, interpreting, threads and vector lanes."""
