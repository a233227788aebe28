"""The module `fftsge.cell.design`, under its short name."""

import sys

from fftsge.cell import design
from fftsge.cell.design import *  # noqa: F403

sys.modules[__name__] = design
