"""Which modules are libraries, known by name on every machine, and which are the user's own code."""

import site
import sys
import sysconfig
from types import ModuleType

_LIBRARIES = frozenset({"fftsge", "numpy", "scipy", "skimage", "PIL", "tifffile"})
# Their functions depend on their arguments alone, and open files through Python, where that can be watched.
_PREDICTABLE = _LIBRARIES | sys.stdlib_module_names
_INSTALLED = (sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib"), *site.getsitepackages())
# A cluster's module system installs each package in a folder of its own, outside this Python.
_PACKAGE_FOLDERS = ("site-packages", "dist-packages")


def is_own_code(name: str) -> bool:
    """Whether a module is a script, a notebook, or Python source outside the installed packages."""
    module = sys.modules.get(name)
    if name in ("__main__", "__mp_main__") or not isinstance(module, ModuleType):
        return True
    source = str(vars(module).get("__file__"))
    installed = source.startswith(_INSTALLED) or any(folder in source for folder in _PACKAGE_FOLDERS)
    return source.endswith(".py") and not installed and name.partition(".")[0] not in _LIBRARIES


def is_predictable_library(name: str) -> bool:
    """Whether the name of something in this module says all there is to know about it."""
    return name.partition(".")[0] in _PREDICTABLE and not (name in sys.modules and is_own_code(name))
