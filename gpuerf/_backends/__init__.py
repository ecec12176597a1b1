"""The back ends: cuda, native and numpy.

Each has `run(loop, inputs, outputs, where)`. The dispatcher has checked the operands: they
broadcast to the outputs' shape, cast safely, and overlap only element for element. On the host it
returns whether a width was negative.
"""
