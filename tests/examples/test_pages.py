"""The code on an example's page is that of its script, which the other tests here run."""

import re

import pytest
from launching import ROOT


@pytest.mark.parametrize(("page", "script"), [("sweep.md", "room.py"), ("sweep-jobs.md", "chain/chain.toml")])
def test_the_page_quotes_its_script(page, script):
    blocks = re.findall(r"```(?:python|toml)\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)
    assert blocks
    for block in blocks:
        assert block in (ROOT / "scripts/examples" / script).read_text("utf-8")
