"""A contract for import-linter: a package is imported by the others only through its `__init__`."""

from grimp import ImportGraph
from importlinter import Contract, ContractCheck, fields, output


def _package(module: str) -> str:
    return ".".join(module.split(".")[:2])


class Faces(Contract):
    """`public_modules` are faces of their own."""

    public_modules = fields.SetField(subfield=fields.StringField())

    def check(self, graph: ImportGraph, verbose: bool) -> ContractCheck:
        intrusions = [
            f"{importer} imports {module}. Export the name in the __init__.pyi of {_package(module)}, and use that."
            for module in sorted(graph.modules - self.public_modules)
            if module != _package(module)
            for importer in graph.find_modules_that_directly_import(module)
            if _package(importer) != _package(module)
        ]
        return ContractCheck(kept=not intrusions, metadata={"intrusions": intrusions})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for line in check.metadata["intrusions"]:
            output.print_error(line)
