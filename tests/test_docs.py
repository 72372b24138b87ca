"""The examples in the README and the docs run as typed.

A page's `python` blocks run in order, in one namespace, and so do the `rapa` lines of its `sh` blocks.
A block under the comment `<!-- not tested: WHY -->` needs a cluster, a screen or minutes.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import rapa_agents

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not tested: .*? -->\n)?```(\w*)\n((?s:.*?))```")


def examples(page):
    for excuse, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python" and not excuse:
            yield code
        elif language == "sh" and not excuse:
            commands = (shlex.split(line, comments=True) for line in code.replace("\\\n", "").splitlines())
            yield from (words for words in commands if words[:1] == ["rapa"])


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_examples_run(page, rapa, monkeypatch):
    monkeypatch.setattr(rapa_agents.registry, "_FACTORIES", dict(rapa_agents.registry._FACTORIES))
    if (ROOT / "examples").is_dir():
        shutil.copytree(ROOT / "examples", "examples")
    namespace = {"__name__": "__main__"}
    for example in examples(page):
        if isinstance(example, list):
            assert rapa(*example[1:])
        else:
            if saved_as := re.match(r"# (\w+\.py)\n", example):
                Path(saved_as[1]).write_text(example, encoding="utf-8")
            exec(compile(example, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
