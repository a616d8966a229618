"""Every Python and console example of the manual runs."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import tare_rl
import tare_rl.theory
from conftest import ROOT


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_examples_run(page):
    shutil.copytree(ROOT / "examples", "examples")
    text = page.read_text()
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for session in re.findall(r"```console\n(.*?)```", text, re.DOTALL):
        for command in re.findall(r"^\$ (.*)", session, re.MULTILINE):
            subprocess.run(command, shell=True, check=True, env=environment)
    Path("page.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)))
    subprocess.run([sys.executable, "page.py"], check=True)
    for target in re.findall(r"\]\(([^):#]+)[)#]", text):
        assert (page.parent / target).exists()


@pytest.mark.parametrize("module", [tare_rl, tare_rl.theory])
def test_docstrings_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
