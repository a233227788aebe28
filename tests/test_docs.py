"""The examples in the README and the docs run, and their links lead somewhere.

A page's Python blocks share one namespace. The `fftsge` lines of its shell blocks run too, and a TOML block that starts
with a comment naming a file is written to it. `<!-- not run -->` before a block skips it.
"""

import re
import shlex
import shutil
import types
from pathlib import Path

import pytest

from fftsge.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [
        (language, text) for skipped, language, text in blocks if not skipped and language in ("python", "sh", "toml")
    ]


@pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    script = types.ModuleType("__main__")
    for language, text in examples(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), vars(script))
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("fftsge "):
                    assert main(shlex.split(line, comments=True)[1:]) == 0, line
        elif named := re.match(r"# (\S+\.toml)\n", text):
            Path(named[1]).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in titles], anchor
