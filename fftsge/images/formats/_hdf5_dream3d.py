"""The grid of a DREAM.3D file, which lies two groups above its arrays `[z, y, x, component]`."""

import h5py
import numpy as np

from fftsge.images.formats._hdf5_storage import few_numbers, member
from fftsge.images.formats._spacing import Spacing, stated

_METRE = 10
_UNITS = {5: "nm", 6: "um", 7: "mm", 8: "cm", _METRE: "m", 21: "angstrom", 23: "inch"}  # by DREAM.3D's numbers


def spacing(dataset: h5py.Dataset) -> Spacing | None:
    """None unless the dataset has a value for each voxel of such a grid."""
    geometry = dataset.parent.parent
    if isinstance(group := member(geometry, "_SIMPL_GEOMETRY"), h5py.Group):  # version 7
        sizes, counts = (few_numbers(member(group, name), 3) for name in ("SPACING", "DIMENSIONS"))
        geometry = group
    else:
        sizes, counts = (np.ravel(geometry.attrs.get(name, [])) for name in ("_SPACING", "_DIMENSIONS"))
    if len(sizes) != 3 or dataset.ndim < 3 or counts.tolist() not in ([], list(dataset.shape[2::-1])):
        return None
    code = np.ravel(geometry.attrs.get("Units", -1)).tolist()[0]
    note = "The voxel size is in metres, which DREAM.3D states unless told otherwise: check it." * (code == _METRE)
    return stated(sizes, [_UNITS[code]] if code in _UNITS else [], note)
