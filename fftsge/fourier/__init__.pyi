from ._plans import set_backend as set_backend

# isort: split
# For the other packages only. Users are promised nothing about these.
from ._derivative import Derivative as Derivative
from ._derivative import remove_alternating as remove_alternating
from ._grid import Grid as Grid
from ._grid import as_lattice as as_lattice
from ._grid import as_lengths as as_lengths
from ._grid import is_nyquist as is_nyquist
from ._grid import mode_numbers as mode_numbers
from ._grid import multiplicity as multiplicity
from ._plans import Plan as Plan
from ._plans import aligned_zeros as aligned_zeros
from ._plans import import_fftw_alone as import_fftw_alone
from ._plans import is_fast_length as is_fast_length
from ._threads import run_parallel as run_parallel
from ._threads import share_of as share_of
from ._threads import single_threaded_blas as single_threaded_blas
from ._threads import thread_count as thread_count
from ._transforms import fftn as fftn
from ._transforms import ifftn as ifftn
from ._transforms import irfftn as irfftn
from ._transforms import rfftn as rfftn
