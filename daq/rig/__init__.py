"""Rig files and test matrices."""
