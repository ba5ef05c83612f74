"""`python -m valsim`."""

import sys

from valsim.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
