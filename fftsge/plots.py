"""The module `fftsge.output.plots`, under its short name."""

import sys

from fftsge.output import plots
from fftsge.output.plots import *  # noqa: F403

sys.modules[__name__] = plots
