from . import design as design
from . import generators as generators
from ._cell import Cell as Cell
from ._materials import VOID as VOID
from ._materials import Anisotropic as Anisotropic
from ._materials import Isotropic as Isotropic
from ._materials import Material as Material
