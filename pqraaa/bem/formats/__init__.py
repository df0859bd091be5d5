"""Readers of mesh files. Each turns a file's bytes into `Polygons`, in the file's order, and skips all else.

meshio refuses many valid files of the common formats, mostly over data that a surface does not need, and reads
some that are cut short. So these have readers of their own, and meshio has the rest.
"""
