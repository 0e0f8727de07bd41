import gc
import sys
import tracemalloc


def held_bytes():
    """What has been allocated since `tracemalloc.start()` and is still in use.

    Python's attribute cache keeps up to 4,096 names that C extensions have looked up. How fast it fills depends on
    their addresses, so it would pass for a leak of a different size in every run.
    """
    sys._clear_type_cache()
    gc.collect()
    return tracemalloc.get_traced_memory()[0]
