"""The export to PETSc's binary format, and the script that solves it in SLEPc."""

import os
import subprocess
import sys
from pathlib import Path

import launching
import numpy as np
import pytest
from eigenproblems import assert_same, circle, fit_split, inside, loaded_string, polynomial
from scipy import sparse

# SLEPc belongs to the system's Python and MPI, as Debian's python3-slepc4py-complex installs it.
PYTHON, MPIEXEC = "/usr/bin/python3", "/usr/bin/mpiexec"
BUILDS = {f"{name.upper()}_DIR": sorted(Path("/usr/lib").glob(f"{name}dir/*/*-complex")) for name in ("petsc", "slepc")}
HAS_SLEPC = all(
    any(build.glob("lib/python3/*/*4py")) for builds in BUILDS.values() for build in builds[-1:] or [Path(os.devnull)]
)


def export(r, cli, *options):
    r.save("a.h5")
    return cli("export", "a.h5", "-o", "a.petsc", *options)


def read(path):
    """By the layout in PETSc's manual pages of VecLoad and MatLoad."""
    with path.open("rb") as file:
        while len(head := np.fromfile(file, ">i4", 2)):
            if head[0] == 1211214:
                yield np.fromfile(file, ">c16", head[1])
                continue
            assert head[0] == 1211216
            width, count = np.fromfile(file, ">i4", 2)
            lengths, columns, data = (
                np.fromfile(file, *part) for part in ((">i4", head[1]), (">i4", count), (">c16", count))
            )
            yield sparse.csr_array((data.astype(complex), columns, np.cumsum([0, *lengths])), shape=(head[1], width))


@pytest.mark.parametrize("dense", [False, True])
def test_the_file_holds_the_fit(tmp_path, cli, dense):
    terms = [(f, sparse.tril(a).toarray() if dense else sparse.tril(a)) for f, a in loaded_string(7)[0]]
    r = fit_split(terms, np.linspace(2, 50, 30))
    assert export(r, cli).returncode == 0
    support, weights, poles, *matrices = read(tmp_path / "a.petsc")
    assert all(matrix.has_sorted_indices and matrix.nnz == len(r.columns) for matrix in matrices)
    fractions = weights / (3 + 1j - support)
    total = sum(fraction * matrix for fraction, matrix in zip(fractions, matrices, strict=True)) / fractions.sum()
    assert np.allclose(total.toarray(), r.matrix(3 + 1j).toarray()) and np.isclose(poles, 1).any()


@pytest.mark.parametrize(
    ("shape", "options", "message"), [((2, 3), [], ".petsc file needs"), ((2, 2), ["--at", "1"], "--at")]
)
def test_what_is_refused(tmp_path, cli, shape, options, message):
    done = export(fit_split([("z", np.ones(shape))], circle(0, 1)), cli, *options)
    assert done.returncode == 2 and message in done.stderr
    assert not (tmp_path / "a.petsc").exists()


@pytest.mark.parametrize(
    ("word", "status", "message"),
    [("--help", 0, "--radius"), ("none", 2, "cannot read"), (__file__, 2, "no PETSc file")],
)
def test_the_script_reads_its_arguments_without_slepc(word, status, message):
    command = [sys.executable, launching.ROOT / "scripts/slepc_eigs.py", word, "--center", "-1+2i", "--radius", "1"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=launching.TIME_LIMIT)
    assert done.returncode == status and message in done.stdout + done.stderr


@pytest.mark.launches
@pytest.mark.skipif(not HAS_SLEPC, reason="needs python3-slepc4py-complex")
@pytest.mark.parametrize(
    ("problem", "radius"),
    [(loaded_string(100), 300), (polynomial(list(np.random.default_rng(0).standard_normal((4, 2, 2)))), 2)],
    ids=["string", "a rank without rows"],
)
def test_slepc_solves_it_on_three_ranks(tmp_path, cli, problem, radius):
    r = fit_split(problem[0], circle(0, radius))
    assert export(r, cli).returncode == 0
    script = [launching.ROOT / "scripts/slepc_eigs.py", "a.petsc", "--center", "-0+0i", f"--radius={radius}"]
    builds = {name: str(found[-1]) for name, found in BUILDS.items()}
    # Open MPI passes over the loopback interface unless told, and a private network has no other.
    environment = launching.environment(PATH="/usr/bin:/bin", OMPI_MCA_oob_tcp_if_include="lo", **builds)
    environment["PYTHONPATH"] = os.pathsep.join(f"{build}/lib/python3/dist-packages" for build in builds.values())
    command = [MPIEXEC, "-n", "3", PYTHON, *script, "--vectors", tmp_path / "vectors"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=launching.TIME_LIMIT)
    assert done.returncode == 0, done.stderr
    values = np.loadtxt(done.stdout.splitlines(), ndmin=2)[:, :2] @ [1, 1j]
    assert_same(values, inside(problem[1], 0, radius), 1e-8 * radius)
    assert max(np.linalg.norm(r.matrix(z) @ x) for z, x in zip(values, read(tmp_path / "vectors"), strict=True)) < 1e-7
