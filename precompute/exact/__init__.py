"""Exact binomial tests. The modules here are the entry points; the folders are the engines behind them."""
