"""Streams that work as late as CUDA allows, so that a missing wait gives a wrong result."""

import collections

DEFAULT = (0, 1, 2)  # the handles of the default streams


class Streams:
    def __init__(self):
        self.queues = collections.defaultdict(collections.deque)
        self.blocking = set()  # the streams that take turns with the default one
        self.default_is_late = False  # Off, a fault is raised by the launch that caused it.

    def submit(self, stream, work):
        if stream in DEFAULT:
            for other in list(self.blocking):
                self._run(other)
        elif stream in self.blocking:
            self._run(0)
        self.queues[0 if stream in DEFAULT else stream].append(work)
        if stream in DEFAULT and not self.default_is_late:
            self._run(0)

    def _run(self, stream, until=lambda: False):
        while self.queues[stream] and not until():
            self.queues[stream].popleft()()

    def drain(self, stream, until=lambda: False):
        for each in [0, *self.blocking] if stream in DEFAULT else [stream]:
            self._run(each, until)

    def drain_all(self):
        for stream in list(self.queues):
            self._run(stream)

    def idle(self):
        return not any(self.queues.values())
