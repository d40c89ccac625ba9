"""A binary heap of whole numbers, with the highest key first. Among equals, the newest leads."""

from wipt.solvers.compiling.jit import kernel
from wipt.solvers.compiling.records import Indices, Mutable, Record, Row


class Heap(Record):
    size: int = 0
    items: Indices  # from place 1


@kernel
def push(item: int, keys: Row, heap: Mutable[Heap]) -> None:
    """Add an item whose key is `keys[item]`. That must not change until it is popped."""
    heap.size += 1
    items, place = heap.items, heap.size
    while place > 1 and keys[items[place >> 1]] <= keys[item]:
        items[place] = items[place >> 1]
        place >>= 1
    items[place] = item


@kernel
def pop(keys: Row, heap: Mutable[Heap]) -> int:
    items = heap.items
    first, last = items[1], items[heap.size]
    heap.size -= 1
    place = 1
    while 2 * place <= heap.size:
        child = 2 * place
        if child < heap.size and keys[items[child + 1]] > keys[items[child]]:
            child += 1
        if keys[items[child]] <= keys[last]:
            break
        items[place] = items[child]
        place = child
    items[place] = last
    return first
