from ._fields import CellFunctions as CellFunctions
from ._file import load as load
from ._gradient import Gradient as Gradient
from ._homogenizer import Homogenizer as Homogenizer
from ._homogenizer import homogenize as homogenize
from ._keys import Problem as Problem
from ._memory import memory_needed as memory_needed
from ._result import Result as Result
