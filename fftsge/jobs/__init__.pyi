from ._job import Job as Job
from ._job import read_job as read_job

# isort: split
# For the other packages only. Users are promised nothing about these.
from ._building import Built as Built
from ._building import build_cell as build_cell
from ._building import within as within
from ._generator import default_options as default_options
from ._paths import existing_path as existing_path
from ._paths import typed_path as typed_path
from ._phases import parse_span as parse_span
from ._request import Request as Request
from ._request import read_request as read_request
from ._scan import READING_KEYS as READING_KEYS
from ._scan import Scan as Scan
from ._scan import check_per_axis as check_per_axis
from ._scan import prepare as prepare
from ._scan import read as read
from ._section import Keys as Keys
from ._section import Origin as Origin
from ._section import Section as Section
from ._section import Table as Table
from ._section import validate as validate
from ._solving import built_with_notes as built_with_notes
from ._solving import solve_built as solve_built
from ._spelling import did_you_mean as did_you_mean
from ._spelling import fold as fold
from ._sweep_grid import split_name as split_name
from ._tables import FORMAT as FORMAT
from ._tables import SECTIONS as SECTIONS
from ._tables import DispersionSection as DispersionSection
from ._tables import ImageSection as ImageSection
from ._tables import JobTable as JobTable
from ._tables import SimulateSection as SimulateSection
from ._tables import SweepSection as SweepSection
