import contextvars
import tracemalloc

import numpy as np

from polsar_toolbox.core.recycling import Recycler, empty_planes, recycle_with


def recycling(work):
    context = contextvars.copy_context()
    context.run(recycle_with, Recycler())
    return context.run(work)


def test_memory_is_used_again_only_once_the_last_view_has_gone():
    def work():
        first = empty_planes((2, 600, 600))
        address, view = first.ctypes.data, first[1, ::2].T
        del first
        second = empty_planes((2, 600, 600))
        assert not np.shares_memory(second, view)
        del view
        decoy = np.empty((2, 600, 600), np.float32)  # it would get the memory if the system had it back
        assert empty_planes((2, 590, 600)).ctypes.data == address != decoy.ctypes.data

    recycling(work)


def test_blocks_that_no_longer_fit_do_not_pile_up_or_outlast_the_job():
    tracemalloc.start()
    try:
        kept = recycling(lambda: [empty_planes((2**power,)).size for power in range(19, 24)] and empty_planes((2**19,)))
        held, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1.1 * 4 * 2**23 and held < 1.1 * kept.nbytes
