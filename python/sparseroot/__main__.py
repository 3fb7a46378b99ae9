"""``python -m sparseroot`` is the ``sparseroot`` command."""

import sys

from sparseroot._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
