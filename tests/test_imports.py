"""No module imports itself through others, not even inside a function or for a type."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import riskbounds

ROOT = Path(riskbounds.__file__).parent


def name_of(path):
    return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")


def imports_of(path, modules):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole in modules else node.module


def test_there_is_no_import_cycle():
    paths = {name_of(path): path for path in ROOT.rglob("*.py")}
    modules = {*paths, "riskbounds._core"}
    graph = {name: set(imports_of(path, modules)) & modules for name, path in paths.items()}
    assert "riskbounds._verify.checker" in graph["riskbounds._search.bracket"]
    assert set(TopologicalSorter(graph).static_order()) == modules
