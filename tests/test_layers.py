"""Each package imports only from those before it."""

import ast
import importlib.util
from pathlib import Path

import pytest

import fftsge

ROOT = Path(fftsge.__file__).parent
LAYERS = [
    *("errors", "_system", "_locks", "_dask", "tensors", "fourier", "images", "cell", "solver", "model"),
    *("homogenization", "waves", "output", "sweeps", "cli", "__main__"),
]
KNOWS_NOTHING_OF = {
    "fourier": {"tensors"},
    "images": {"tensors"},
    "model": {"fourier", "images", "cell", "solver"},
    "output": {"solver"},
    "sweeps": {"solver"},
    "cli": {"solver"},
}


def imported_layers(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
        if isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{name}" for name in names]
        for name in names:
            if name.startswith("fftsge.") and (layer := name.split(".")[1]) != "__version__":
                found = None if layer in LAYERS else getattr(fftsge, layer)  # a public name, from its own package
                yield layer if found is None else getattr(found, "__module__", found.__name__).split(".")[1]


def test_every_package_has_its_place():
    assert {path.stem for path in ROOT.iterdir()} - {"__init__", "__pycache__", "py"} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_upwards(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1]) - KNOWS_NOTHING_OF.get(layer, set())
    for path in [*ROOT.glob(f"{layer}.py"), *ROOT.glob(f"{layer}/**/*.py"), *ROOT.glob(f"{layer}/**/*.pyi")]:
        assert set(imported_layers(path)) <= allowed, path


def test_every_public_name_loads_and_is_in_the_reference():
    reference = (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")
    packages = [getattr(fftsge, name) for name in (*LAYERS, "design", "generators", "plots") if name in fftsge.__all__]
    for package in (fftsge, *packages):
        for name in package.__all__:
            assert getattr(package, name) is not None
            assert f"`{name}`" in reference or f"`fftsge.{name}`" in reference, f"{package.__name__}.{name}"
