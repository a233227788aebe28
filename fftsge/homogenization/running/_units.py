"""From the scheme's units to the user's."""

import numpy as np

from fftsge.cell import Floats
from fftsge.model import EffectiveTensors
from fftsge.solver import Scheme

STIFFNESS_POWERS = {"C0": 1, "C1": 1, "C2": 1, "B1": 0, "B2": 0, "beta2": -1}
_LENGTH_POWERS = {"C1": 1, "C2": 2, "B1": 1, "B2": 2, "beta2": 2}
INERTIAL = ("rho0", "B1", "B2", "beta2")


def of_whole_cell(tensor: Floats) -> Floats:
    """From the sum over half a mirrored cell: a component with an odd count of some index cancels."""
    indices = np.indices(tensor.shape)
    return np.where(np.all([(indices == axis).sum(axis=0) % 2 == 0 for axis in range(len(tensor))], axis=0), tensor, 0)


def with_length(sums: dict[str, Floats], scale: float) -> dict[str, Floats]:
    """From the sums of a period, whose length is `scale` cell lengths."""
    return {name: tensor * scale ** _LENGTH_POWERS.get(name, 0) for name, tensor in sums.items()}


def in_real_units(sums: dict[str, Floats], scheme: Scheme, length: float) -> EffectiveTensors:
    density = scheme.moduli.mean_density
    tensors = {
        name: sums[name] * scheme.stiffness_unit**power
        for name, power in STIFFNESS_POWERS.items()
        if name in sums and (density is not None or name not in INERTIAL)
    }
    return EffectiveTensors(**tensors, rho0=density, length=length)
