"""What the engines build on: binomial weights and exact comparison."""
