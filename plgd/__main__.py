import sys

from plgd._cli import main

sys.exit(main())
