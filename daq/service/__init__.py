"""Puts the parts together: a live rig, a replay, a probe of the devices."""
