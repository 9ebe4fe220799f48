"""`python -m semichart` is the `semichart` command."""

import sys

from semichart.cli import main

if __name__ == "__main__":
    sys.exit(main())
