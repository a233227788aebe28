from ._point import Point as Point
from ._results import Sweep as Sweep
from ._sweep import sweep as sweep

# isort: split
# For the other packages only. Users are promised nothing about these.
from ._columns import COLUMNS as COLUMNS
from ._columns import TEXT_COLUMNS as TEXT_COLUMNS
from ._columns import column_title as column_title
