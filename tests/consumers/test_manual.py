"""Runs the code blocks of the manual, and checks its links.

The language of a block says how it is checked:

- A `python`, `c`, `cpp` or `rust` block is a whole program. Its comments `# prints X` or
  `// prints X` give the lines of its output, in order.
- A `console` block has commands after `$ `, each followed by its output.
- A `sh`, `cmake` or `toml` block builds or installs something, which is too slow to do here. Each
  of its commands must be listed in `RUN_ELSEWHERE`.
- A `json` block must be valid JSON, and a `text` block is not code.
"""

import json
import os
import re
import runpy
import subprocess
from typing import NamedTuple

import pytest
import shuntyard
from conftest import ROOT, TARGET

PAGES = ["README.md", "bindings/python/README.md"]
PAGES += sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))
RELEASE = TARGET / "release"
FENCED = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.M | re.S)

STRICT = ["-Wall", "-Wextra", "-Werror", f"-I{ROOT}/include"]
LINK = [f"-L{RELEASE}", "-lshuntyard", "-lm"]
CRATE = [f"--extern=shuntyard={RELEASE}/libshuntyard.rlib", f"-Ldependency={RELEASE}/deps"]
COMPILERS = {
    "c": ["cc", "-std=c99", *STRICT, "app.c", *LINK],
    "cpp": ["c++", "-std=c++17", *STRICT, "app.cpp", *LINK],
    "rust": ["rustc", "--edition=2024", "-Dwarnings", *CRATE, "app.rust"],
}

#: A pattern for each command that this file does not run, and what runs that command instead.
RUN_ELSEWHERE = {
    r"make( demo| playground| test| test-[a-z]+| dist)?$": ".ci/run",
    r"make core|sudo make install": "test_c_and_cpp.py, and tests/platforms for a TRIPLE",
    r"make bench": "nothing, because the benchmarks take minutes and have no fixed output",
    r"sudo ldconfig": "nothing, because it changes the system",
    r"cc app.c .*\$SY": "tests/dist/test_programs.py, which reads these lines from the manual",
    r"cc app.c -Iinclude|LD_LIBRARY_PATH=target/release ": "test_c_and_cpp.py",
    r"cc examples/pool.c ": "tests/platforms",
    r"find_package|include\(FetchContent|FetchContent_": "test_c_and_cpp.py and tests/dist",
    r"pip install \.$": "test_packages.py",
    r"pip install --find-links|sudo apt install": "tests/dist",
    r"shuntyard = \{ git": "make lint, which builds the crate without its default features",
}


class Block(NamedTuple):
    place: str
    language: str
    code: str


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks_of(page):
    text = read(page)
    for found in FENCED.finditer(text):
        indent, language, code = found.groups()
        line = text.count("\n", 0, found.start()) + 1
        yield Block(f"{page}:{line}", language, re.sub(f"(?m)^{indent}", "", code))


BLOCKS = [block for page in PAGES for block in blocks_of(page)]


def for_blocks(*languages):
    chosen = [block for block in BLOCKS if block.language in languages]
    return pytest.mark.parametrize("block", chosen, ids=lambda block: block.place)


def promised_lines(code):
    return re.findall(r"(?m)(?://|#) prints(?: |$)(.*)", code)


def test_every_block_has_a_language_that_is_checked():
    known = {"python", *COMPILERS, "console", "sh", "cmake", "toml", "json", "text"}
    assert [block.place for block in BLOCKS if block.language not in known] == []
    assert 2 * len(BLOCKS) == sum(len(re.findall(r"(?m)^ *```", read(page))) for page in PAGES)


@for_blocks("python")
def test_a_python_program(block, capfd):
    """The programs share this process, so that pandas and SciPy are imported only once."""
    exec(compile(block.code, block.place, "exec"), {"__name__": "__main__"})
    assert capfd.readouterr().out.splitlines() == promised_lines(block.code)


@for_blocks(*COMPILERS)
def test_a_compiled_program(block, tmp_path, run):
    (tmp_path / f"app.{block.language}").write_text(block.code, encoding="utf-8")
    run(*COMPILERS[block.language], "-o", "app", cwd=tmp_path)
    printed = run("./app", cwd=tmp_path, LD_LIBRARY_PATH=RELEASE)
    assert printed.splitlines() == promised_lines(block.code)


@for_blocks("console")
def test_a_shell_session(block, tmp_path):
    before, *steps = re.split(r"(?m)^\$ ", block.code)
    assert before == "" and steps
    env = os.environ | {"PATH": f"{RELEASE}{os.pathsep}{os.environ['PATH']}"}
    for step in steps:
        command, _, expected = step.partition("\n")
        shell = ["sh", "-c", f"exec 2>&1; {command}"]
        done = subprocess.run(shell, cwd=tmp_path, env=env, input=b"", stdout=subprocess.PIPE)
        assert done.stdout.decode() == expected, command


@for_blocks("sh", "cmake", "toml")
def test_a_build_command_is_accounted_for(block):
    commands = [line.partition(" #")[0].strip() for line in block.code.splitlines()]
    for command in filter(None, commands):
        assert any(re.match(pattern, command) for pattern in RUN_ELSEWHERE), command


@for_blocks("json")
def test_a_json_document(block):
    assert json.loads(block.code)


@pytest.mark.parametrize("example", ["pool", "fit"])
def test_a_recipe_quotes_the_output_of_its_c_example(example):
    """The C tests run the examples, and compare their output with the same files."""
    assert f"```text\n{read(f'c-tests/expected/{example}.txt')}```" in read("docs/recipes.md")


def test_a_recipe_quotes_the_output_of_its_python_example(capfd):
    runpy.run_path(str(ROOT / "examples/curve_fit.py"), run_name="__main__")
    assert f"```text\n{capfd.readouterr().out}```" in read("docs/recipes.md")


def prose(page):
    return FENCED.sub("", read(page))


def anchors(page):
    """Returns the anchors that GitHub makes from the headings of a page."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    without_code = re.sub(r"(`+).+?\1", "", prose(page))
    return re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", without_code)


@pytest.mark.parametrize("page", PAGES)
def test_the_links_resolve(page):
    broken = []
    for path, anchor in links(page):
        target = (ROOT / page).parent / path if path else ROOT / page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def test_the_readme_links_to_every_page():
    linked = {path for path, _ in links("README.md")}
    assert [page for page in PAGES if page.startswith("docs/") and page not in linked] == []


@pytest.mark.filterwarnings("ignore::shuntyard.FormulaWarning")
@pytest.mark.parametrize("peer", ["tinyexpr", "muparser", "numexpr", "pandas"])
def test_another_librarys_formulas_keep_their_values(peer):
    """Checks a table of moving.md, with the grammar that the section's Python block builds."""
    sections = {text.split()[0]: text for text in read("docs/moving.md").split("\n## From ")[1:]}
    setup = re.search("```python\n(.*?)```", sections[peer], re.S)
    scope = {"shuntyard": shuntyard}
    exec(setup[1] if setup else f"grammar = shuntyard.Grammar({peer!r})", scope)
    rows = re.findall(r"^\| `(.*)` \| (\S+) \| (\S+) \|$", sections[peer], re.M)
    assert len(rows) >= 3
    for formula, ours, theirs in rows:
        assert scope["grammar"].evaluate(formula) == pytest.approx(float(theirs), 1e-4), formula
        if ours == "refused":
            with pytest.raises(shuntyard.Error):
                shuntyard.evaluate(formula)
        else:
            assert shuntyard.evaluate(formula) == pytest.approx(float(ours), 1e-4), formula
