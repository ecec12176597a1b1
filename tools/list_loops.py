"""Print the rows of the native loop table, for kernels/cpu/loops.cpp. The build runs this.

With --constants, print each loop's number of inputs and its constants, for tools/fingerprint.cpp.
"""

import importlib
import sys
from pathlib import Path

# The source is wanted, not an installed copy or an editable install's hook.
sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).parent.parent))
sys.meta_path[:] = [finder for finder in sys.meta_path if "Mesonpy" not in type(finder).__name__]

declared = importlib.import_module("gpuerf._functions.declaration")
public = {each.function.name for each in declared.PUBLIC.values()}
for name, function in declared.FUNCTIONS.items():
    for loop in function.loops():
        if "--constants" in sys.argv:
            print(f"{{{function.inputs}, {{{', '.join(map(str, function.constants))}}}}},")
            continue
        entries = f"Entries<{loop.ctype}, {loop.parts}, {loop.kernel}>"
        print(f'{entries}::named<{int(name in public)}>("{loop.name}"),')
