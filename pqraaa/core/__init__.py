"""The numerical methods: arrays in, arrays out; no MPI and no files."""
