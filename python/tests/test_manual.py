"""The examples that the manual shows."""

import re
import subprocess
import sys

import pytest
from conftest import FIXTURE

ROOT = FIXTURE.parents[1]
PAGES = [
    "README.md",
    "python/README.md",
    "docs/corrections.md",
    "docs/live.md",
    "docs/python.md",
    "docs/rollups.md",
    "docs/scale.md",
    "docs/sync.md",
]


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    assert blocks
    (tmp_path / "fixtures").symlink_to(FIXTURE.parent)
    (tmp_path / "example.py").write_text("\n".join(blocks), encoding="utf-8")
    subprocess.run([sys.executable, "example.py"], cwd=tmp_path, check=True)
