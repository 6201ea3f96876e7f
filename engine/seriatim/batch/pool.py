"""Run tasks side by side, with only a few in hand at once, so that memory does not grow with the file."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def in_order(submit: Callable[[T], "Future[R]"], items: Iterable[T], ahead: int) -> Iterator[R]:
    """Each item's result, in the items' order, with at most `ahead` of them submitted and not yet returned."""
    waiting: deque[Future[R]] = deque()
    try:
        for item in items:
            waiting.append(submit(item))
            while len(waiting) >= ahead or (waiting and waiting[0].done()):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def on_threads(task: Callable[[T], R], items: Iterable[T], workers: int) -> Generator[R]:
    """Threads are enough: Polars, Arrow and the kernel all let go of the interpreter while they work.

    A thread often waits a moment to take the interpreter back, and one thread more keeps its core busy meanwhile.
    """
    with ThreadPoolExecutor(workers + (workers > 1), "seriatim") as threads:
        yield from in_order(lambda item: threads.submit(task, item), items, workers + 2)
