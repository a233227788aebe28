"""From the [generator] table to a cell."""

import warnings
from collections.abc import Iterator, Mapping

import numpy as np

from fftsge._runtime import collected_warnings
from fftsge.cell import Isotropic, Material
from fftsge.errors import InputError, ModelWarning
from fftsge.jobs._built import Built, phase_names, unused_phases
from fftsge.jobs._generator import Generator
from fftsge.jobs._phases import Phase, parse_span
from fftsge.units import SI_UNITS, Quantity, units_of


def generated(
    generator: Generator, phases: Mapping[str, Phase], materials: Mapping[str, Material], quantities: list[Quantity]
) -> Built:
    labels = {}
    for span in map(parse_span, phases):
        if not span.is_label or int(span.low) not in generator.labels:
            known = ", ".join(map(str, generator.labels))
            raise InputError(f"The generator {generator.name} has the labels {known}, and no {span.text}. Use those.")
        labels[span.text] = int(span.low)
    with collected_warnings() as doubts:
        cell = generator.cell({labels[key]: material for key, material in materials.items()})
    kept = {label: material for label, material in cell.phases.items() if label not in labels.values()}
    units = units_of([*_own_quantities(generator, cell.length, kept), *quantities])
    # A phase that is missing and a cell of one phase are one fault, so they make one warning.
    if message := " ".join([*unused_phases(phases, np.array(list(cell.fractions))), *doubts]):
        warnings.warn(message, ModelWarning, stacklevel=2)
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
