"""Reading a rank's columns from a source and compressing them as they come; no MPI."""
