"""Time `read_mesh`, with all its checks, against meshio's bare reading, and the orientation of the same sphere."""

import argparse
import tempfile
import time
from pathlib import Path

import meshio
import numpy as np

from pqraaa.bem import Mesh, read_mesh, sphere

FILES = [
    ("a.obj", {}),
    ("a.off", {}),
    *((name, {"binary": binary}) for name in ("a.ply", "a.stl", "a.vtk") for binary in (False, True)),
    ("a.vtu", {}),
    *(("a.msh", {"file_format": name, "binary": binary}) for name in ("gmsh22", "gmsh") for binary in (False, True)),
]


def seconds(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--level", type=int, default=7, help="of the sphere")
    ball = sphere(parser.parse_args().level)
    with tempfile.TemporaryDirectory() as folder, np.errstate(over="ignore"):
        for name, options in FILES:
            path = Path(folder, name)
            meshio.write_points_cells(path, ball.vertices, [("triangle", ball.triangles.astype(np.int32))], **options)
            ours, theirs = seconds(read_mesh, path), seconds(meshio.read, path)
            print(f"{name} {options}: {ours:.2f} s, {ours / theirs:.2f} times meshio")
    making, orienting = seconds(Mesh, ball.vertices, ball.triangles), seconds(ball.oriented)
    print(f"orienting {len(ball.triangles):,} triangles: {orienting:.2f} s, {orienting / making:.1f} times Mesh()")


if __name__ == "__main__":
    main()
