import launching
import pytest


@pytest.mark.launches
def test_one_command_runs_an_experiment_into_a_table_and_a_picture(tmp_path):
    script = launching.ROOT / "scripts" / "paper" / "all.py"
    ended = launching.python(script, "--quick", "--only", "nearfield", "--out", tmp_path)
    assert ended.returncode == 0, ended.stderr
    rows = [line.split(" | ") for line in (tmp_path / "tables.md").read_text().splitlines()]
    assert 0 < float(next(row[1] for row in rows if row[0] == "| error between them")) <= 1e-6
    assert (tmp_path / "nearfield-error.png").read_bytes().startswith(b"\x89PNG")
