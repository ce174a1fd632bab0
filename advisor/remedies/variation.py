"""Spindle speed variation. No frequency-domain limit holds for it, so its gain is found by simulation."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chatterwise.advisor import units
from chatterwise.advisor.errors import InputError
from chatterwise.advisor.processes.cutting.pytrees import Setup, many
from chatterwise.advisor.remedies.result import Change, Remedy
from chatterwise.advisor.remedies.trial import WORTHWHILE, Trial, chance_of, rounded_down
from chatterwise.advisor.results import Figure
from chatterwise.advisor.simulation.batch import Batch
from chatterwise.advisor.simulation.growth import growths, least_passes
from chatterwise.advisor.simulation.run import MOST_SWELL
from chatterwise.models.simulation.stepper import Variation

_AMPLITUDES = (0.2, 0.1, 0.05, 0.02)
_LONGEST_PERIOD = 4.0  # s; in a slower swing chatter has time to build up
_LEAST_REVOLUTIONS = 3  # to a period; in a quicker swing the speed is back where it was a revolution ago
_ASSUMED_ACCELERATION = 500 / 60  # rev/s²
_PROBE_WORK = 0.7  # s, the most that one of some thirty runs may take
_CLIMB = 1.25  # a band of chatter thinner than this step could be missed
_SHORTEST_PERIOD = 0.1  # s
_PERIOD_STEPS = 20  # to a second, as a control takes the period
_PAST_THE_TOP = 1.01  # so that the greatest depth is safe once the margin is taken off and it is rounded
_SHIFTS = (-1, 1, -0.5, 0.5)  # of all frequencies across their band, the ends first
_STIFFNESS_REACH = (
    64.0  # times stiffer or softer than the job's, within which a machine on its limit is sought
)
_STIFFNESS_STEP = 1.1  # to which that machine is found
_MOST_GAIN = 4.0  # in stiffness, that a swing is credited with
_LIGHTER = (1.5, 3)  # divisors of the depth that was safe without a swing


def _worst_setups(trial: Trial, shifts: Sequence[ArrayLike]) -> list[Setup]:
    """The weak end of the band at every place, with the frequencies at `shifts` (−1 to 1) of theirs.

    More force is the same as less stiffness. Process damping is that of a fresh edge.
    """
    force, found = 1 + trial.job.gain_uncertainty, []
    for setup, (modes, band) in zip(trial.setups, trial.process.structures, strict=True):
        for shift in shifts if band.frequency.any() else (0,):
            weak = modes._replace(
                frequency=modes.frequency * (1 + np.asarray(shift) * band.frequency),
                damping=modes.damping * (1 - band.damping),
                stiffness=modes.stiffness * (1 - band.stiffness) / force,
            )
            damping = setup.process_damping * (1 - trial.job.damping_uncertainty) / force
            found.append(setup._replace(modes=weak, process_damping=damping, wear_damping=0.0))
    return found


def _is_quiet(trial: Trial, setups: list[Setup], swing: Variation, depth: float) -> bool:
    """Clearly stable by every model, and without bursts within a period."""
    for model, setup in itertools.product(trial.job.traits.chatter_models, setups):
        batch = Batch(
            [setup], [trial.cut._replace(depth=depth)], linear=True, model=model, variations=[swing]
        )
        work = least_passes(batch) * batch.work
        if work > _PROBE_WORK:
            raise InputError("it would take too long to simulate. Try it with `simulate --vary`.")
        (growth,) = growths(batch, min(2 * work, _PROBE_WORK))
        if not (growth.stable and growth.clear and growth.swell <= MOST_SWELL):
            return False
    return True


def _swings(trial: Trial, acceleration: float) -> Iterator[Variation]:
    """The quickest swing of each size that the spindle can follow, within its range and the job's limits."""
    speed = trial.cut.speed
    for amplitude in _AMPLITUDES:
        period = max(
            2 * math.pi * amplitude * speed / acceleration, _LEAST_REVOLUTIONS / speed, _SHORTEST_PERIOD
        )
        ends = (trial.at_speed(speed * (1 + side * amplitude)) for side in (1, -1))
        if period <= _LONGEST_PERIOD and not any(map(trial.oversteps, ends)):
            yield Variation(amplitude, math.ceil(_PERIOD_STEPS * period - 1e-9) / _PERIOD_STEPS)


def _climb(trial: Trial, setups: list[Setup], swing: Variation, quiet: float, top: float) -> float:
    """The depth up to which this swing keeps the cut quiet, given that it does so at `quiet`.

    Geometric steps upward, then bisection. Each verdict is a yes or a no, which gives a root finder nothing more.
    """
    step = _CLIMB
    while quiet < top and step > WORTHWHILE:
        deeper = min(quiet * step, top)
        if _is_quiet(trial, setups, swing, deeper):
            quiet = deeper
        else:
            step = math.sqrt(deeper / quiet)
    return quiet


def _best_swing(trial: Trial, acceleration: float) -> tuple[Variation, float] | None:
    """The swing, and the deepest cut that it keeps quiet across the band."""
    kept = 1 - trial.job.limits.chatter_margin
    lightest = trial.process.depths(trial.cut.depth).low
    least = max(trial.safe_depth / kept * WORTHWHILE**2, lightest)
    top = _PAST_THE_TOP * trial.greatest / kept
    middle = _worst_setups(trial, (0,))
    best, record = None, least
    for swing in _swings(trial, acceleration):
        start = record * WORTHWHILE**2 if best else record
        if record < top and _is_quiet(trial, middle, swing, min(start, top)):
            best, record = swing, _climb(trial, middle, swing, min(start, top), top)
    modes = trial.setups[0].modes
    apart = (-1.0) ** np.arange(len(modes.frequency))
    across = _worst_setups(trial, [*_SHIFTS, *([apart, -apart] if modes.direction[1].any() else [])])
    while best and record >= min(least, top):
        if _is_quiet(trial, across, best, record):
            # A variation can also spoil a cut that sat in a pocket, so lighter cuts are not taken on trust.
            tried = [*(least / divisor for divisor in _LIGHTER), trial.cut.depth]
            lighter = [depth for depth in tried if lightest <= depth < record]
            quiet = all(_is_quiet(trial, middle, best, depth) for depth in lighter)
            return (best, record * kept) if quiet else None
        record /= WORTHWHILE**2
    return None


class _Found(NamedTuple):
    swing: Variation
    safe_depth: float
    chance: float | None
    cures: bool


def _by_depth(trial: Trial, acceleration: float) -> _Found | None:
    """For the band. The chance is that of a cut as much lighter as the safe depth is deeper."""
    if not (best := _best_swing(trial, acceleration)):
        return None
    swing, deepest = best
    safe = trial.greatest if deepest >= trial.greatest else rounded_down(deepest, trial.system)
    chance = None
    if trial.safe_depth:
        lighter = many(trial.settings | {"depth": trial.cut.depth * trial.safe_depth / deepest})
        chance = float(trial.process.chance.odds(lighter).chance[0])
    return _Found(swing, safe, chance, trial.cut.depth <= safe)


def _least_stiffness(trial: Trial, swing: Variation, loud: float, quiet: float) -> float:
    """The factor on every mode's stiffness from which this cut is quiet, by bisection between the two given."""
    setups = _worst_setups(trial, (0, *_SHIFTS[2:]))
    while quiet / loud > _STIFFNESS_STEP:
        factor = math.sqrt(quiet * loud)
        scaled = [
            one._replace(modes=one.modes._replace(stiffness=factor * one.modes.stiffness)) for one in setups
        ]
        if _is_quiet(trial, scaled, swing, trial.cut.depth):
            quiet = factor
        else:
            loud = factor
    return quiet


def _by_chance(trial: Trial, acceleration: float) -> _Found | None:
    """A swing is worth so much stiffness to a machine on its limit, and every machine is credited with that."""
    swing = next(_swings(trial, acceleration), None)
    if swing is None:
        return None
    steady = _least_stiffness(trial, swing._replace(amplitude=0.0), 1 / _STIFFNESS_REACH, _STIFFNESS_REACH)
    gain = steady / _least_stiffness(trial, swing, steady / _MOST_GAIN, steady)
    if gain <= _STIFFNESS_STEP or not _STIFFNESS_STEP / _STIFFNESS_REACH < steady < _STIFFNESS_REACH:
        return None
    process = trial.process.with_sample(trial.process.chance.sample.scaled(stiffness=gain))
    after = process.check(trial.settings, trial.system)
    if not trial.helps(after):
        return None
    return _Found(swing, trial.safe_depth_of(after), chance_of(after), after.verdict == "safe")


def speed_variation(trial: Trial) -> list[Remedy]:
    machine = trial.job.machine
    if machine.speeds:
        return []
    weigh = _by_chance if trial.by_chance else _by_depth
    try:
        found = weigh(trial, machine.acceleration or _ASSUMED_ACCELERATION)
    except InputError as error:
        trial.unweighed["speed_variation"] = error.problem
        return []
    if not found:
        return []
    swing, gain = found.swing, found.safe_depth - trial.safe_depth
    needed = 2 * math.pi * swing.amplitude * trial.cut.speed / swing.period
    note = f"Found by simulation, for a sinusoidal swing. It needs {units.SPINDLE_ACCELERATION.show(float(needed))}"
    note += "." if machine.acceleration else "; the job gives no machine.acceleration to check that against."
    change = Change(
        "speed_variation",
        f"Vary the speed by ±{100 * swing.amplitude:g} % with a period of {swing.period:g} s",
        {"vary": f"{100 * swing.amplitude:g}%", "vary_period": f"{swing.period:g}s"},
    )
    figures = (
        Figure("amplitude_percent", "", swing.amplitude, units.RATIO),
        Figure("period_s", "", swing.period, units.SECONDS),
        Figure("acceleration_rpm_per_s", "", needed, units.SPINDLE_ACCELERATION),
    )
    remedy = Remedy(change, found.safe_depth, gain, found.cures, None, found.chance, note, figures)
    return [replace(remedy, swing=(float(swing.amplitude), float(swing.period)))]
