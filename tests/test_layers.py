"""What import-linter cannot see: the models need only JAX and NumPy, and only the outermost layer prints."""

import ast
import sys
from pathlib import Path

import pytest

import chatterwise

ROOT = Path(__file__).parents[1]


def nodes(folder):
    for path in (ROOT / folder).rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in tree.body:
            if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
                node.body = [line for line in node.body if getattr(line, "module", "") != "typing_extensions"]
        yield from ast.walk(tree)


def imports(folder):
    names = set()
    for node in nodes(folder):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    packages = {".".join(name.split(".")[: 1 + name.startswith("chatterwise.")]) for name in names}
    return packages - sys.stdlib_module_names


def test_models_import_only_jax_and_numpy():
    assert imports("models") == {"jax", "jaxlib", "numpy", "chatterwise.models"}


def test_the_advisor_keeps_its_files_in_rooms():
    assert len(list((ROOT / "advisor").glob("*.py"))) <= 8


@pytest.mark.parametrize(
    ("folder", "banned"), [("models", {"print", "input", "open"}), ("advisor", {"print", "input"})]
)
def test_inner_layers_do_not_print(folder, banned):
    assert not banned & {getattr(node.func, "id", "") for node in nodes(folder) if isinstance(node, ast.Call)}


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in chatterwise.__all__:
        assert getattr(chatterwise, name) is not None
        assert f"`{name}" in manual, name
