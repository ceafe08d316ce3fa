"""Users' data files. One reader serves every analysis."""
