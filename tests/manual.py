"""Running the Python examples of a page of the manual."""

import re
import runpy
from contextlib import chdir

from launching import ROOT


def run_examples(page, folder):
    """Run the page's examples as one program in `folder`, and return the names that it defines."""
    program = folder / "examples.py"
    text = (ROOT / "docs" / page).read_text("utf-8")
    program.write_text("\n".join(re.findall(r"```python\n(.*?)```", text, re.S)), "utf-8")
    with chdir(folder):
        return runpy.run_path(str(program))
