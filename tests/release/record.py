"""Record a release for the tests here: its surface, its configs and examples, and files that it wrote.

Usage: PYTHONPATH=CHECKOUT python tests/release/record.py NAME
What is recorded is never written again.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
from scipy import io, sparse
from surface import public_names, surface

import pqraaa
from pqraaa.quadrature import build_rule

HERE, CHECKOUT = Path(__file__).absolute().parent, Path(pqraaa.__file__).parent.parent


def write_manual(target):
    pages = {page.name: page.read_text("utf-8") for page in [CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md")]}
    manual = "\n".join(pages.values())
    names = public_names(manual)
    lines = [f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in surface(names, manual).items()]
    (target / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (target / "names.txt").write_text("\n".join(names) + "\n")
    shutil.copytree(CHECKOUT / "configs", target / "configs", ignore=shutil.ignore_patterns("*.h5*", "__pycache__"))
    (target / "examples").mkdir()
    for name, text in pages.items():
        if examples := re.findall(r"```python\n.*?```\n", text, re.S):
            (target / "examples" / name).write_text("\n".join(examples), "utf-8")


def write_files(target):
    """In the current folder, whose name the results store."""

    def run(name, *options, status=0, **variables):
        variables |= {"PYTHONPATH": f"{CHECKOUT}{os.pathsep}{Path.cwd()}", "XDG_STATE_HOME": str(Path.cwd())}
        command = [sys.executable, "-m", "pqraaa", "run", f"{name}.toml", *options]
        assert subprocess.run(command, env=os.environ | variables).returncode == status

    shutil.copytree(HERE / "jobs", ".", dirs_exist_ok=True)
    io.mmwrite("band.mtx", sparse.eye_array(3, 4) + 2 * sparse.eye_array(3, 4, k=1))
    for name in ("dense", "sparse", "tensor"):
        run(name)
    run("tensor", "--set", "fit.method=paaa", "-o", "paaa.h5")
    run("stopped", status=75, STOP_AT="3")
    x = np.linspace(0, 2, 41)
    build_rule(x, x[:, None] ** np.arange(6), (0, 2)).save("rule.h5")
    target.mkdir()
    for path in Path().glob("*.h5*"):
        shutil.move(path, target)


if __name__ == "__main__":
    folder = HERE / "releases" / sys.argv[1]
    folder.mkdir(parents=True)
    write_manual(folder)
    with tempfile.TemporaryDirectory(prefix="pqraaa-", dir="/tmp") as neutral, chdir(neutral):
        write_files(folder / "files")
