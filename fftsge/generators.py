"""The module `fftsge.cell.generators`, under its short name."""

import sys

from fftsge.cell import generators
from fftsge.cell.generators import *  # noqa: F403

sys.modules[__name__] = generators
