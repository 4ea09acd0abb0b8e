"""Python runs this when it starts, in each process that a user's code starts in a worker."""

import os
import sys
from importlib import import_module

_here = os.path.dirname(__file__)
# plgd may not be installed for this Python, so `audit` is run as a file.
_audit = {"__file__": f"{os.path.dirname(_here)}/audit.py"}
with open(_audit["__file__"], "rb") as _file:
    exec(compile(_file.read(), _audit["__file__"], "exec"), _audit)

# This file hides any other of its name, which must still be run.
sys.path[:] = [entry for entry in sys.path if entry != _here]
_this = sys.modules.pop(__name__)
try:
    import_module(__name__)
except ImportError:
    sys.modules[__name__] = _this
_audit["watch_as_child"]()  # type: ignore[operator]
