"""Step-by-step, checked derivations of scalar, vector and matrix derivatives."""

import os.path

__version__ = "0.1.0"

# In a clone, templates/ and mkdocs_plugin/ stand beside this folder, and in an install inside it.
if not os.path.isdir(os.path.join(__path__[0], "templates")):
    __path__.append(os.path.dirname(__path__[0]))
