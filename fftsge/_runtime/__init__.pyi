# For the other packages only. Users are promised nothing about these.
from ._absent import refuse_attribute_of_none as refuse_attribute_of_none
from ._dask import DaskTarget as DaskTarget
from ._dask import connected as connected
from ._files import PathLike as PathLike
from ._files import atomic_path as atomic_path
from ._files import check_writable as check_writable
from ._files import write_text as write_text
from ._kernel import kernel as kernel
from ._locks import ProcessLock as ProcessLock
from ._locks import cached_property as cached_property
from ._locks import hold_across_fork as hold_across_fork
from ._memory import available_memory as available_memory
from ._memory import check_memory as check_memory
from ._memory import format_bytes as format_bytes
from ._optional import optional_import as optional_import
from ._warnings import collected_warnings as collected_warnings
