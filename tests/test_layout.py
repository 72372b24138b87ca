"""The folders show the design. `make lint` holds the layers."""

import ast
from pathlib import Path

import pytest

import rapa_agents
import rapa_bench
import rapa_env
import rapa_io

ROOTS = [Path(package.__file__).parent for package in (rapa_env, rapa_io, rapa_agents, rapa_bench)]
OTHERS_OWN = {
    "_tm",
    "_data_layout",
    "_replace",
    "_asdict",
    "_fields",
    "_make",
    "_exit",
}  # Numba's, NamedTuple's, os's


@pytest.mark.parametrize("root", ROOTS, ids=lambda root: root.name)
def test_no_folder_has_more_than_ten_modules(root):
    sizes = {marker.parent: len(list(marker.parent.glob("[!_]*.py"))) for marker in root.rglob("__init__.py")}
    assert {folder: size for folder, size in sizes.items() if size > 10} == {}


def foreign_private_names(module):
    own = set(OTHERS_OWN)
    used = set()
    for node in ast.walk(ast.parse(module.read_text(encoding="utf-8"))):
        if isinstance(node, ast.FunctionDef):
            own.add(node.name)
        elif isinstance(node, ast.AnnAssign):
            own.add(ast.unparse(node.target))
        elif isinstance(node, ast.ImportFrom):
            used.update(alias.name for alias in node.names)
        elif isinstance(node, ast.Attribute):
            (own if ast.unparse(node.value) in ("self", "super()") else used).add(node.attr)
    return {name for name in used - own if name.startswith("_") and not name.endswith("__")}


@pytest.mark.parametrize("root", ROOTS, ids=lambda root: root.name)
def test_no_module_uses_the_underscored_names_of_another(root):
    assert {module: names for module in root.rglob("*.py") if (names := foreign_private_names(module))} == {}
