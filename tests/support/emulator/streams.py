"""Streams that work as late as CUDA allows, so that a missing wait gives a wrong result."""

import collections

DEFAULT = (0, 1, 2)  # the handles of the default streams


class Streams:
    def __init__(self):
        self.queues = collections.defaultdict(collections.deque)
        self.blocking = set()  # the streams that take turns with the default one

    def submit(self, stream, work):
        if stream in DEFAULT:
            self.drain(stream)
            work()
        else:
            self.queues[stream].append(work)

    def drain(self, stream, until=lambda: False):
        for each in list(self.blocking) if stream in DEFAULT else [stream]:
            while self.queues[each] and not until():
                self.queues[each].popleft()()

    def drain_all(self):
        for stream in list(self.queues):
            self.drain(stream)

    def idle(self):
        return not any(self.queues.values())
