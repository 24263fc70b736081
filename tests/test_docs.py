"""The manual's examples run, and its commands, flags and links exist."""

import re
import shlex
from pathlib import Path

import pytest
from typer.main import get_command

from tiltband.cli import app
from tiltband.study import example

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
#: Pages whose commands need only the demo's files, and so are run too.
RUN_IN_FULL = {"README.md", "walkthrough.md"}
COMMANDS = get_command(app).commands
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text("utf-8"))


def commands(block):
    lines = re.findall(r"(?m)^\$ (?:.*\| )?tiltband (.*)", block.replace("\\\n", " "))
    return [shlex.split(line) for line in lines]


@pytest.fixture(scope="module")
def compounds():
    return example.load_compounds()


@each_page
def test_commands_parse_and_links_lead_somewhere(page):
    for _, block in blocks(page):
        for name, *arguments in commands(block):
            assert COMMANDS[name].make_context(name, arguments).params
    prose = re.sub(r"(?s)```.*?```|`.*?`", "", page.read_text("utf-8"))
    for file, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", prose):
        assert (page.parent / file).exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / file).read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


@pytest.mark.filterwarnings("ignore::tiltband.TiltbandWarning")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page.name in RUN_IN_FULL or "python" in dict(blocks(page))],
    ids=lambda page: page.name,
)
def test_examples_run(page, tiltband, compounds):
    Path("tiltband-demo").mkdir()
    example.write_files(compounds, Path("tiltband-demo"))
    names = {}
    for language, block in blocks(page):
        if language == "python":
            # The side-by-side examples import peers, which only the benchmarks depend on.
            for peer in re.findall(r"(?m)^from (mapie|crepes)", block):
                pytest.importorskip(peer)
            exec(block, names)
        elif page.name in RUN_IN_FULL:
            for arguments in commands(block):
                if arguments[0] != "demo":
                    tiltband(*arguments)


def test_the_reference_names_every_flag():
    text = (ROOT / "docs" / "commands.md").read_text("utf-8")
    flags = {p.opts[0] for command in COMMANDS.values() for p in command.params}
    assert {flag for flag in flags if flag.startswith("--") and flag not in text} == set()
