"""Reading devices, each on its own thread."""
