import sys

import launching

KERNEL = """
from pqraaa.kernels.jit import kernel

@kernel()
def double(x):
    return 2 * x

print(double(21), double(0.25), sum(double.stats.cache_hits.values()))
"""


def test_the_cache_survives_processes_that_fill_it_at_once_and_damage(tmp_path):
    script, env = tmp_path / "kernel.py", {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    script.write_text(KERNEL)
    racing = [launching.start([sys.executable, script], env=env) for _ in range(3)]
    assert [launching.finish(process).stdout[:6] for process in racing] == ["42 0.5"] * 3
    for index in (tmp_path / "cache").rglob("*.nbi"):
        index.write_bytes(index.read_bytes()[:40])
    assert launching.python(script, env=env).stdout == "42 0.5 0\n"
    assert launching.python(script, env=env).stdout == "42 0.5 2\n"
