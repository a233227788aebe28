"""Which modules are libraries, known by name on every machine, and which are the user's own code."""

import site
import sys
import sysconfig
from types import ModuleType

# Their functions depend on their arguments alone, and open files through Python, where that can be watched.
_PREDICTABLE = frozenset({"fftsge", "numpy", "scipy", "skimage", "PIL", "tifffile", *sys.stdlib_module_names})
_INSTALLED = (
    sysconfig.get_path("stdlib"),
    sysconfig.get_path("platstdlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
)


def is_own_code(name: str) -> bool:
    """Whether a module is a script, a notebook, or Python source outside the installed packages."""
    module = sys.modules.get(name)
    if name in ("__main__", "__mp_main__") or not isinstance(module, ModuleType):
        return True
    source = str(vars(module).get("__file__"))
    return source.endswith(".py") and not source.startswith(_INSTALLED) and name.partition(".")[0] != "fftsge"


def is_predictable_library(name: str) -> bool:
    """Whether the name of something in this module says all there is to know about it."""
    return name.partition(".")[0] in _PREDICTABLE and not (name in sys.modules and is_own_code(name))
