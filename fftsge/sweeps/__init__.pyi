from ._point import Point as Point
from ._results import Sweep as Sweep
from ._sweep import sweep as sweep
