"""Print the rows of the native loop table, for kernels/cpu/loops.cpp. The build runs this."""

import runpy
from pathlib import Path

registry = runpy.run_path(str(Path(__file__).parent.parent / "gpuerf/_backends/loop.py"))
for function in registry["FUNCTIONS"].values():
    for loop in function.loops():
        print(f'Entries<{loop.ctype}, {loop.parts}, {loop.kernel}>::named("{loop.name}"),')
