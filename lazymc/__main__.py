"""`python -m lazymc`."""

import sys

from lazymc.cli import main

if __name__ == "__main__":
    sys.exit(main())
