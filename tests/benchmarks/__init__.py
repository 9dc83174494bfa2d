"""Measurements, not tests: `make bench`. docs/benchmarks.md holds their results."""
