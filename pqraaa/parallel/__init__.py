"""Work that spans ranks. Only this package touches MPI."""
