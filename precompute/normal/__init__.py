"""Multivariate-t constants and adjusted p-values, by deterministic quadrature."""
