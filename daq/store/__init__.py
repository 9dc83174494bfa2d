"""Runs, their raw samples and their results, in SQLite or PostgreSQL."""
