import gc
import sys

from plgd._cli import main

# A job is mostly imports, which make many objects and little garbage.
gc.set_threshold(100_000, 50, 100)
code = main()
gc.freeze()  # spares the full collection at exit
sys.exit(code)
