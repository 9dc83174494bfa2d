"""The one path from raw samples to trials, for live runs, replays and files alike."""
