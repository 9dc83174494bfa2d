"""The pneurig service: rig files, acquisition, control, the store and the interfaces."""

__version__ = "0.1.0"
