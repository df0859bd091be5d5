"""The manual's examples run, and its links lead somewhere."""

import re

import pytest
from launching import ROOT
from manual import run_examples

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page",
    [
        "../README.md",
        "python.md",
        "sources.md",
        "your-data.md",
        "helmholtz.md",
        "post-processing.md",
        "multivariate.md",
    ],
)
def test_the_examples_converge(page, tmp_path):
    assert run_examples(page, tmp_path)["r"].report.converged


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(
        r"\]\((?=[\w./-]+\.(?:md|png)|\.\./|#)([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")
    ):
        target = page.parent / name if name else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_picture_and_example_script_is_shown():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    files = [*ROOT.glob("docs/images/*"), *ROOT.glob("scripts/examples/[!_.]*")]
    assert [path.name for path in files if f"{path.parent.name}/{path.name}" not in manual] == []
