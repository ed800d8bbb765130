"""Short-lived threads for kernels that release the GIL. None outlives a call, so a later fork is safe."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba


def in_parts(work: Callable[[slice], object], items: int, size: int) -> None:
    """Call `work` on slices of range(items), of at most `size` each.

    The slices do not depend on the number of threads, so neither does the rounding of any result.
    """
    count = -(-items // max(size, 1))
    count = min(items, count + count % 2) if count > 1 else count
    parts = iter([slice(items * part // count, items * (part + 1) // count) for part in range(count)])

    def drain() -> None:
        for part in parts:
            work(part)

    helpers = min(numba.config.NUMBA_NUM_THREADS, count) - 1  # type: ignore[attr-defined]
    if helpers < 1:
        drain()
        return
    with ThreadPoolExecutor(helpers) as pool:
        running = [pool.submit(drain) for _ in range(helpers)]
        drain()
        for helper in running:
            helper.result()
