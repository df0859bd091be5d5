"""MPI plumbing: how a process was launched, and the team that it is part of."""
