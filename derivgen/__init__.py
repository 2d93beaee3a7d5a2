"""Step-by-step, checked derivations of scalar, vector and matrix derivatives."""

import os.path
from importlib import import_module
from typing import TYPE_CHECKING

from derivgen.errors import DerivgenError

if TYPE_CHECKING:
    from derivgen.api import Derivation, derive

__all__ = ["Derivation", "DerivgenError", "derive"]
__version__ = "0.2.0"

# In a clone, templates/ and mkdocs_plugin/ stand beside this folder, and in an install inside it.
if not os.path.isdir(os.path.join(__path__[0], "templates")):
    __path__.append(os.path.dirname(__path__[0]))


def __getattr__(name: str) -> object:
    """The engine loads on first use, so that `--help` and a build from the cache do not wait for it."""
    if name in __all__:
        return getattr(import_module("derivgen.api"), name)
    raise AttributeError(f"module 'derivgen' has no attribute {name!r}")
