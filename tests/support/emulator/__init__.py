"""Real CuPy with no GPU: the PTX that NVRTC produces is executed on the CPU.

    ptx           reads a PTX module
    instructions  what each instruction computes, for many threads at once
    machine       runs a launch: branches, calls, barriers and counters
    memory        device memory, with bounds, alignment and race checks
    streams       work that waits until something synchronises with it
    driver        the CUDA calls that CuPy makes, and the hook that redirects them here

Call `install` before CuPy is imported. Whatever a GPU would refuse or get wrong at random raises
`Fault`, and so does an instruction that is not implemented. The emulator cannot show speed, or
faults of ptxas, the driver or the hardware.
"""

from tests.support.emulator.driver import Driver, install
from tests.support.emulator.memory import Fault

__all__ = ["Driver", "Fault", "install"]
