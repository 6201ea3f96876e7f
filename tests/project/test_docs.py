"""The manual's examples run and print what it shows, and its links lead somewhere.

A page's fenced blocks are followed in order, in a folder of its own that has the sample jobs and records:

- `sh` and `python` blocks are run, and must succeed.
- A block with `title="PATH"` after its language is a file that the reader is told to save.
- A `text` block that is the next block after an example, under the same heading, is all that the example prints, on
  standard output and standard error. A line of `...` stands for any lines that are left out.
"""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from helpers.desk import ROOT

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)
HEADING = re.compile(r"^#+ (.*)", re.MULTILINE)
# `.ci/run` runs the examples that set up the project itself, and `bench` has a test of its own.
NOT_RUN = re.compile("make |python -m venv|seriatim bench")

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="the examples are for a POSIX shell")


@dataclass
class Block:
    language: str
    file: str | None
    content: str
    shown: str | None = None

    @property
    def is_example(self):
        return self.language in ("sh", "python") and not self.file and not NOT_RUN.match(self.content)


def read(page):
    return page.read_text("utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(text):
    """The fenced blocks, with each example's output joined to it."""
    found, end = [], 0
    for match in BLOCK.finditer(text):
        block = Block(*match.groups())
        awaited = found and found[-1].is_example and found[-1].shown is None
        if block.language == "text" and not block.file and awaited and not HEADING.search(text[end : match.start()]):
            found[-1].shown = block.content
        else:
            found.append(block)
        end = match.end()
    return found


def steady_lines(output):
    """Without what depends on the machine: times, and the notice that the kernel is being compiled."""
    output = re.sub(r"^Compiling .* for this machine\.\n", "", output, flags=re.MULTILINE)
    output = re.sub(r"\b\d+\.\d s\b", "TIME", output)
    return [line.rstrip() for line in output.strip("\n").splitlines()]


def agrees(shown, printed):
    lines = (r"(?:.*\n)*" if line.strip() == "..." else re.escape(line) + "\n" for line in steady_lines(shown))
    return bool(re.fullmatch("".join(lines), "".join(line + "\n" for line in steady_lines(printed))))


def run(example, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    # Unbuffered, the two streams arrive in the order in which a terminal shows them.
    env = os.environ | {"PATH": path, "PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1"}
    program = ["sh", "-ec"] if example.language == "sh" else [sys.executable, "-c"]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    done = subprocess.run([*program, example.content], cwd=folder, env=env, **streams)
    assert done.returncode == 0, f"{example.content}\nfailed:\n{done.stdout}"
    return done.stdout


def follow(text, folder):
    for name in "jobs", "records":
        shutil.copytree(ROOT / name, folder / name)
    for block in blocks(text):
        if block.file:
            (folder / block.file).write_text(block.content, "utf-8")
        elif block.is_example:
            printed = run(block, folder)
            if block.shown is not None:
                assert agrees(block.shown, printed), f"{block.content}\nprints:\n{printed}\nnot:\n{block.shown}"


def has_examples(page):
    return any(block.is_example for block in blocks(read(page)))


@posix_only
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=name_of)
def test_the_examples_print_what_is_shown(page, tmp_path):
    follow(read(page), tmp_path)


@posix_only
def test_a_reserve_that_is_a_cent_out_is_caught(tmp_path):
    text = read(README)
    last_digit = re.search(r"^  valued .*(\d)$", text, re.MULTILINE).start(1)
    wrong = f"{text[:last_digit]}{int(text[last_digit]) ^ 1}{text[last_digit + 1 :]}"
    with pytest.raises(AssertionError, match="prints:"):
        follow(wrong, tmp_path)


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        ("read 10\nreserve 1,234.56\nDone in 0.2 s.", True),
        ("...\nreserve 1,234.56\n...", True),
        ("...\nreserve 1,234.57\n...", False),
        ("...\nreserve 1,234.5\n...", False),
        ("...\nreserve 1,234.56\nread 10\n...", False),
        ("read 10\nreserve 1,234.56", False),
        ("read 10\nDone in 0.2 s.", False),
    ],
)
def test_only_times_and_marked_lines_may_differ(shown, expected):
    printed = "Compiling the kernel for this machine.\nread 10\nreserve 1,234.56\nDone in 13.5 s.\n"
    assert agrees(shown, printed) == expected


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_printed_figure_escapes_the_comparison(page):
    loose = [block.content for block in blocks(read(page)) if block.language in ("text", "") and not block.file]
    assert not [content for content in loose if re.search(r"\d\.\d", content)]


def prose(page):
    return BLOCK.sub("", read(page))


def links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / file).resolve() if file else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists()
        if anchor:
            headings = HEADING.findall(prose(target))
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_readme_links_to_every_page():
    linked = {target for target, _ in links(README)}
    assert [name_of(page) for page in PAGES[1:] if page.resolve() not in linked] == []


def test_the_pages_that_the_source_cites_exist():
    sources = (ROOT / "engine").rglob("*.py")
    cited = [(name_of(source), page) for source in sources for page in re.findall(r"docs/[\w/-]+\.md", read(source))]
    assert cited
    assert [(source, page) for source, page in cited if not (ROOT / page).exists()] == []


def test_the_sections_that_the_source_cites_exist():
    citation = re.compile(r'(docs/[\w/-]+\.md),\s+"([^"]+)"(?:\s+and\s+"([^"]+)")?')
    found = (each for source in (ROOT / "engine").rglob("*.py") for each in citation.findall(read(source)))
    cited = [(page, title) for page, *titles in found for title in titles if title]
    assert cited
    assert [(page, title) for page, title in cited if title not in HEADING.findall(prose(ROOT / page))] == []
