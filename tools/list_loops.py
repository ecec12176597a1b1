"""Print the rows of the native loop table, for kernels/cpu/loops.cpp. The build runs this."""

import importlib
import sys
from pathlib import Path

# The source is wanted, not an installed copy or an editable install's hook.
sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).parent.parent))
sys.meta_path[:] = [finder for finder in sys.meta_path if "Mesonpy" not in type(finder).__name__]

for function in importlib.import_module("gpuerf._backends.loop").FUNCTIONS.values():
    for loop in function.loops():
        print(f'Entries<{loop.ctype}, {loop.parts}, {loop.kernel}>::named("{loop.name}"),')
