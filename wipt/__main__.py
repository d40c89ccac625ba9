import sys

from wipt.cli import main

sys.exit(main())
