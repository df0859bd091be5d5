"""`python -m pqraaa`."""

import sys

from pqraaa.cli.main import main

sys.exit(main())
