"""Costly answers about a result, which its screen, its sheet and its JSON each ask for."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

_Result = TypeVar("_Result")
_Answer = TypeVar("_Answer")


def solved_once(solve: Callable[[_Result], _Answer]) -> Callable[[_Result], _Answer]:
    """Keep the answer for the latest result. Results are frozen but not hashable, so it goes by identity."""
    latest: tuple[_Result, _Answer] | None = None

    @wraps(solve)
    def remembered(result: _Result) -> _Answer:
        nonlocal latest
        known = latest
        if known is None or known[0] is not result:
            latest = known = result, solve(result)
        return known[1]

    return remembered
