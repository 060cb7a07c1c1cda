"""A subpackage imports only from the layers before it, and no imports form a cycle."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import shuntyard

ROOT = Path(shuntyard.__file__).parent
LAYERS = [
    "_cached",
    "_help",
    "_pickles",
    "_abi",
    "_columns",
    "_formulas",
    "_programs",
    "_api",
    "legacy",
    "__init__",
]


def imports(path):
    """Yield each file that `path` imports, even inside a function or only for type checking."""
    text = path.read_text()
    # dispatch.py imports its readers by name, from strings such as "from_numpy.array".
    for name in re.findall(r'"(from_\w+|containers)\.\w+"', text):
        yield path.with_name(f"{name}.py")
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in (it.name for it in node.names):
                files = base / f"{name}.py", base / name / "__init__.py", base.with_suffix(".py")
                yield next((it for it in files if it.exists()), base / "__init__.py")


GRAPH = {path: set(imports(path)) for path in ROOT.rglob("*.py")}


def test_layers_import_upwards():
    layer = {
        path: LAYERS.index(path.relative_to(ROOT).parts[0].removesuffix(".py")) for path in GRAPH
    }
    assert [(own, it) for own, used in GRAPH.items() for it in used if layer[it] > layer[own]] == []


def test_there_is_no_import_cycle():
    assert sum(map(len, GRAPH.values())) > 100
    assert len([*TopologicalSorter(GRAPH).static_order()]) == len(GRAPH)
