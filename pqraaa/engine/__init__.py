"""PQR-AAA: sampling and compressing the slabs, the merge, the joint fit and its certificate."""
