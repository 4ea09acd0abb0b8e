import gc
import sys
from importlib import import_module

# A job spends most of its time on imports, which make many objects and little garbage.
gc.set_threshold(100_000, 50, 100)
# These are imported by name, so that an edit to the command line makes no result stale.
if sys.argv[1:2] == ["step"]:
    code = import_module("plgd._pipeline.steps").main(sys.argv[2:])
else:
    code = import_module("plgd._cli").main()
gc.freeze()  # This spares the full collection at exit.
sys.exit(code)
