"""A progress bar that appears only once a run has turned out to be long."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_SECONDS = 2.0


@contextmanager
def progress_after_a_while(draws: int) -> Iterator[Callable[[int], None]]:
    """Yield what to call, from any thread, with each number of draws that is done."""
    done: list[int] = []
    finished = threading.Event()

    def show() -> None:
        # A single draw is mostly waiting for the solver to load.
        if finished.wait(QUIET_SECONDS * (1 if draws > 1 else 5)):
            return
        from tqdm import tqdm

        with tqdm(desc="solve", total=draws, initial=sum(done), unit=" draws", miniters=0) as bar:
            while not finished.wait(1):  # the clock also runs while one hard draw is searched
                bar.update(sum(done) - bar.n)
            bar.update(sum(done) - bar.n)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield done.append
    finally:
        finished.set()
        thread.join()
