"""A folder imports only from those above it, and no files import each other in a circle."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import shuntyard

ROOT = Path(shuntyard.__file__).parent
LAYERS = [
    "_cached",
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
    """Wherever they stand, and by name too. A public class may be named in any annotation."""
    text = path.read_text()
    tree, found = ast.parse(text), re.findall(r'"(from_\w+|containers)\.\w+"', text)
    yield from (path.with_name(f"{it}.py") for it in found)
    guards = (it for it in tree.body if ast.unparse(getattr(it, "test", it)) == "TYPE_CHECKING")
    annotated = [it for guard in guards for it in guard.body]
    for node in (it for it in ast.walk(tree) if isinstance(it, ast.ImportFrom) and it.level):
        base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
        for name in (it.name for it in node.names):
            if not (node in annotated and name in shuntyard.__all__):
                files = base / f"{name}.py", base / name / "__init__.py", base.with_suffix(".py")
                yield next((it for it in files if it.exists()), base / "__init__.py")


GRAPH = {path: set(imports(path)) for path in ROOT.rglob("*.py")}


def test_layers_import_upwards():
    layer = {
        path: LAYERS.index(path.relative_to(ROOT).parts[0].removesuffix(".py")) for path in GRAPH
    }
    assert [(own, it) for own, used in GRAPH.items() for it in used if layer[it] > layer[own]] == []


def test_there_is_no_circle():
    assert sum(map(len, GRAPH.values())) > 100
    assert len([*TopologicalSorter(GRAPH).static_order()]) == len(GRAPH)
