"""Stands for the user's own Python file: importing this module runs that file in its place.

The file's functions thus have a module name that the workers of a `multiprocessing` pool can import as well,
whatever the file is called.
"""

import importlib.util
import os
import sys

if _path := os.environ.get("PQRAAA_USER_FILE"):
    _spec = importlib.util.spec_from_file_location(__name__, _path)
    assert _spec and _spec.loader
    sys.modules[__name__] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules[__name__])
