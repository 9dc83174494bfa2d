"""Reads labs' own files: recordings, tables of trials and matrices."""
