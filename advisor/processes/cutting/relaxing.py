"""In words, what would admit a cut where chatter or the speed range leaves none."""

import math
from collections.abc import Callable, Mapping

from chatterwise.advisor import units
from chatterwise.advisor.jobs.traits import Traits

_BOLDEST = 60  # per cent; no greater risk is proposed
_STIFFER = (1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.5, 3, 4, 5, 6, 8, 10, 15, 20, 30, 50, 100)


def _factor(is_enough: Callable[[float], bool]) -> float | str:
    return next(filter(is_enough, _STIFFER), f"over {_STIFFER[-1]}")


def cut_words(traits: Traits, settings: Mapping[str, float], system: units.System) -> str:
    depth, speed = units.LENGTH.show(settings["depth"], system), units.SPINDLE_SPEED.show(settings["speed"])
    return f"{depth} {traits.depth_word} at {speed}"


def risk_needed(is_enough: Callable[[float], bool], cut: str, chance: float) -> str:
    """For the least risky cut, whose `chance` is more than is accepted."""
    risk = math.ceil(100 * chance + 1)
    accept = f", or accept that with --risk {risk}%" if risk <= _BOLDEST else ""
    return (
        f"The least chance of chatter is {100 * chance:.0f} %, {cut}. "
        f"Make the set-up {_factor(is_enough)} times as stiff{accept}."
    )


def stiffness_needed(
    is_enough: Callable[[float], bool], cut: str, safe: float | None, system: units.System
) -> str:
    """The least round factor on stiffness that `is_enough`. `safe` is the depth that is safe as it is, if any."""
    if safe is None:
        state = "even the lightest cut can chatter"
    else:
        state = f"only {units.LENGTH.show(safe, system)} keeps clear of chatter"
    return f"Make the set-up {_factor(is_enough)} times as stiff, to cut {cut}: as it is, {state}."


def speed_needed(speed: float, cutting_speed: float, system: units.System) -> str:
    both = f"{units.SPINDLE_SPEED.show(speed)}, which is {units.CUTTING_SPEED.show(cutting_speed, system)}"
    return f"Widen cut.speed or cut.cutting_speed to take in {both}."
