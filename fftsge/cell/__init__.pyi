from . import design as design
from . import generators as generators
from ._cell import Cell as Cell
from ._materials import VOID as VOID
from ._materials import Anisotropic as Anisotropic
from ._materials import Isotropic as Isotropic
from ._materials import Material as Material

# isort: split
# For the other packages only. Users are promised nothing about these.
from ._inside import clusters_of as clusters_of
from ._inside import image_of as image_of
from ._inside import is_mirrored as is_mirrored
from ._inside import joint_warnings as joint_warnings
from ._inside import keeping as keeping
from ._inside import restored_cell as restored_cell
from ._inside import stored_medium as stored_medium
from ._inside import whole_medium as whole_medium
from ._materials import Floats as Floats
from ._materials import Void as Void
from ._materials import as_floats as as_floats
from ._materials import describe_material as describe_material
from ._medium import Medium as Medium
