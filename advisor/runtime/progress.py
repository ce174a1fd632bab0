"""How long work says where it is. The advisor prints nothing, so whoever shows progress sets `announce`."""

import contextlib
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager
from typing import TypeVar

_Item = TypeVar("_Item")

announce: Callable[[str], AbstractContextManager[object]] = contextlib.nullcontext


def counted(items: Collection[_Item], words: Callable[[_Item], str]) -> Iterator[_Item]:
    """The items, each announced with its place among them while it is worked on."""
    for place, item in enumerate(items, 1):
        with announce(f"{words(item)}, {place} of {len(items)}"):
            yield item
