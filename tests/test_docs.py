"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from volstudio.__main__ import main
from volstudio.bundled import resource

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def examples(name, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[name].read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture
def sample_folder(tmp_path, monkeypatch):
    shutil.copy(resource("samples", "synthetic-chain.xlsx"), tmp_path / "quotes.xlsx")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", [name for name in PAGES if examples(name, "sh")])
def test_command_examples_run(name, sample_folder):
    for line in "".join(examples(name, "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert (program, main(arguments)) == ("volstudio", 0), line


@pytest.mark.parametrize("name", [name for name in PAGES if examples(name)])
def test_python_examples_run(name, sample_folder):
    exec(compile("\n".join(examples(name)), name, "exec"), {"__name__": "example"})


@pytest.mark.parametrize("name", PAGES)
def test_links_and_pictures_exist(name):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", PAGES[name].read_text(encoding="utf-8"))
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES["README.md"].read_text(encoding="utf-8")
    assert [name for name in PAGES if name != "README.md" and f"docs/{name}" not in readme] == []
