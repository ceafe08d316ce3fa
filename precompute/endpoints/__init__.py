"""Optimal rejection regions for several binary endpoints (Ristl, Xi, Glimm and Posch)."""
