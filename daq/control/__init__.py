"""Everything that moves the rig, or stops it."""
