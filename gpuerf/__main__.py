import sys

from gpuerf._cli import main

sys.exit(main())
