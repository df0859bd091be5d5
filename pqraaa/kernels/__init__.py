"""What compiled code is built from. Importing a module of this package loads numba."""
