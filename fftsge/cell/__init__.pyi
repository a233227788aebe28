from . import design as design
from . import generators as generators
from ._cell import Cell as Cell
from ._materials import VOID as VOID
from ._materials import Anisotropic as Anisotropic
from ._materials import Isotropic as Isotropic
from ._materials import Material as Material

# isort: split
# For the other packages only. Users are promised nothing about these.
from ._checks import joint_warnings as joint_warnings
from ._checks import shape_warnings as shape_warnings
from ._inside import clusters_of as clusters_of
from ._inside import image_of as image_of
from ._inside import in_source_voxels as in_source_voxels
from ._inside import is_mirrored as is_mirrored
from ._inside import keeping as keeping
from ._inside import means_of as means_of
from ._inside import restored_cell as restored_cell
from ._inside import source_of as source_of
from ._inside import stored_medium as stored_medium
from ._inside import whole_medium as whole_medium
from ._inside import with_source as with_source
from ._materials import Floats as Floats
from ._materials import Void as Void
from ._materials import as_floats as as_floats
from ._materials import describe_material as describe_material
from ._materials import material_from as material_from
from ._medium import Medium as Medium
from ._source import Source as Source
from .geometry._cuts import Cuts as Cuts
from .geometry.meshes._surface import read_surface as read_surface
from .symmetry._operation import Operation as Operation
from .symmetry._part import Part as Part
from .symmetry._part import smallest_part as smallest_part
