"""From the [generator] table to a cell."""

from collections.abc import Iterator, Mapping

from fftsge.cell import Cell, Isotropic, Material
from fftsge.errors import InputError
from fftsge.jobs._built import Built, phase_names, warn_of_unused
from fftsge.jobs._generator import Generator
from fftsge.jobs._phases import Phase, parse_span
from fftsge.units import SI_UNITS, Quantity, units_of


def generated(
    generator: Generator, phases: Mapping[str, Phase], materials: Mapping[str, Material], quantities: list[Quantity]
) -> Built:
    plain = generator.cell()
    labels = {}
    for span in map(parse_span, phases):
        if not span.is_label or span.low not in plain.phases:
            known = ", ".join(map(str, plain.phases))
            raise InputError(f"The generator {generator.name} has the labels {known}, and no {span.text}. Use those.")
        labels[span.text] = int(span.low)
    kept = {label: material for label, material in plain.phases.items() if label not in labels.values()}
    units = units_of([*_own_quantities(generator, plain.length, kept), *quantities])
    given = {labels[key]: material for key, material in materials.items()}
    assert plain.labels is not None
    warn_of_unused(phases, plain.labels)
    cell = Cell(plain.labels, kept | given, lattice=plain.lattice, plane=plain.plane)
    return Built(cell, generator.name, units, phase_names(phases, labels))


def _own_quantities(generator: Generator, length: float, kept: Mapping[int, Material]) -> Iterator[Quantity]:
    """The generator's defaults that the job leaves in place."""

    def default(value: float, dimension: str, name: str) -> Quantity:
        unit = f" {SI_UNITS[dimension]}" * generator.has_si_defaults
        return Quantity(value, dimension, bool(unit), f"the default {name} ({value:g}{unit})")

    yield generator.length or default(length, "length", "length")
    for label, material in kept.items():
        if isinstance(material, Isotropic):
            yield default(material.young, "stress", f"modulus of phase {label}")
            yield default(material.density or 0, "density", f"density of phase {label}")
