"""Device memory. It is host memory, in which every access must fall inside one allocation."""

import bisect
import mmap
from typing import NamedTuple

import numpy as np

_ARENA, _ALIGNMENT, _MAP_NORESERVE = 1 << 36, 512, 0x4000
PINNED = "pinned"


class Fault(Exception):
    """Something that a GPU would refuse or get wrong, or that the emulator does not know."""


class Allocation(NamedTuple):
    start: int
    end: int
    owner: int | str  # a device's number, or PINNED


class Memory:
    def __init__(self):
        flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _MAP_NORESERVE
        self._pages = mmap.mmap(-1, _ARENA, flags=flags)
        self._bytes = np.frombuffer(self._pages, np.uint8)
        self._base = self._next = self._bytes.ctypes.data
        self._allocations = []

    def allocate(self, size, owner):
        """Addresses are never used twice, and new memory holds NaN."""
        start = self._next
        self._next += (size // _ALIGNMENT + 2) * _ALIGNMENT
        self._allocations.append(Allocation(start, start + size, owner))
        self.bytes_at(start, size)[:] = 0xFF
        return start

    def free(self, address):
        start, end, _ = self._allocations.pop(self._position(address))
        first, last = -((self._base - start) // mmap.PAGESIZE), (end - self._base) // mmap.PAGESIZE
        if last > first:
            self._pages.madvise(
                mmap.MADV_DONTNEED, first * mmap.PAGESIZE, (last - first) * mmap.PAGESIZE
            )

    def _position(self, address):
        return bisect.bisect(self._allocations, address, key=lambda a: a.start) - 1

    def find(self, address):
        found = self._allocations[self._position(address)] if self._allocations else None
        return found if found and found.start <= address <= found.end else None

    def bytes_at(self, address, size):
        if not (found := self.find(address)) or address + size > found.end:
            raise Fault(f"{size} bytes at {address:#x} are out of bounds")
        return self._bytes[address - self._base :][:size]

    def locate(self, addresses, dtype, count, device):
        """The arena as `dtype`, and the index in it of each address of `count` such values."""
        size = dtype.itemsize * count
        if (addresses % size).any():
            raise Fault(f"misaligned access of {size} bytes")
        left = addresses
        while left.size:
            found = self.find(int(left.min()))
            if not found or int(left.min()) + size > found.end:
                raise Fault(f"access out of bounds, at {int(left.min()):#x}")
            if found.owner not in (device, PINNED):
                raise Fault(f"a kernel on device {device} touched memory of device {found.owner}")
            left = left[left > found.end - size]
        return self._bytes.view(dtype), (addresses - self._base).astype(np.intp) // dtype.itemsize


class RaceDetector:
    """Two threads may not use a byte of shared memory between barriers if either writes it."""

    _NOBODY, _SEVERAL = -1, -2

    def __init__(self, size):
        self._writer, self._reader = np.full((2, size), self._NOBODY)

    def barrier(self):
        self._writer[:] = self._reader[:] = self._NOBODY

    def access(self, offsets, size, threads, *, writes):
        touched = (offsets[:, None] + np.arange(size)).ravel()
        threads = threads.repeat(size)

        def by_another(record):
            return (record[touched] != self._NOBODY) & (record[touched] != threads)

        clash = by_another(self._writer) | (writes & by_another(self._reader))
        record = self._writer if writes else self._reader
        shared = by_another(record)
        record[touched] = threads
        shared |= record[touched] != threads
        record[touched[shared]] = self._SEVERAL
        if clash.any() or (writes and shared.any()):
            raise Fault("a race in shared memory: is a barrier missing?")
