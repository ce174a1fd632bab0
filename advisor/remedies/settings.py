"""Remedies that are dialled in: another speed, depth, feed, width or direction of milling."""

from dataclasses import replace

import numpy as np

from chatterwise.advisor import units
from chatterwise.advisor.optimiser.problem import Effort
from chatterwise.advisor.processes.cutting.pytrees import many
from chatterwise.advisor.processes.cutting.seeds import seed_speeds
from chatterwise.advisor.remedies.result import Change, Remedy
from chatterwise.advisor.remedies.trial import WORTHWHILE, Trial, merit_of, rounded_down, typed

_NEAR = 0.2  # of the speed
_AS_GOOD = 0.995  # of the greatest merit
_WELL_WITHIN = 0.6  # of the risk, or of the present chance if that is less
_AROUND_A_SEED = 2 * np.linspace(-1, 1, 13)  # in reaches of the best seed, so that its neighbours are spanned


def _within_limits(trial: Trial, speeds: np.ndarray) -> np.ndarray:
    """Those speeds at which no limit but chatter is broken, or none by more than it is now."""
    problem = trial.process.problems(trial.system)[-1 if trial.cut.amplitude else 0]
    points = np.tile([getattr(trial.cut, v.name) for v in problem.variables], (len(speeds) + 1, 1))
    points[1:, 0] = speeds
    usage = problem.assess(points, Effort.LOADS).value[:, 1:]
    return np.compress(np.all(usage[1:] <= np.maximum(usage[0], 0) + 1e-9, axis=1), speeds)


def _merits(trial: Trial, speeds: np.ndarray) -> np.ndarray:
    """By speed. A chance well within the risk is good enough, or the slowest speed would always win."""
    if not trial.by_chance:
        safe = trial.process.lobes(trial.settings, speeds.tolist(), trial.system).safe_depth
        return np.asarray(np.minimum(safe, trial.greatest))
    enough = _WELL_WITHIN * min(trial.job.risk or 1.0, trial.chance)
    chances = trial.process.chance.odds(many(trial.settings | {"speed": speeds})).chance
    return np.array([merit_of(max(chance, enough)) for chance in chances])


def _best_speed(trial: Trial, low: float, high: float) -> float | None:
    """The speed with the greatest merit; of those that are about as good, the nearest."""

    def best_of(speeds: np.ndarray) -> float | None:
        speeds = speeds if trial.job.gears else np.unique(np.round(60 * speeds)) / 60
        speeds = _within_limits(trial, speeds[(speeds >= low * (1 - 1e-9)) & (speeds <= high * (1 + 1e-9))])
        if not len(speeds):
            return None
        merits = _merits(trial, speeds)
        good = speeds[merits >= _AS_GOOD * merits.max()]
        return float(good[np.argmin(np.abs(good - trial.cut.speed))])

    if trial.job.gears:
        return best_of(np.array(trial.job.machine.speeds))
    seeds, reach = seed_speeds(trial.process.structures, trial.process.teeth, low, high)
    if (found := best_of(seeds)) is None:
        return None
    return best_of(found * np.exp(np.interp(found, seeds, reach) * _AROUND_A_SEED))


def speeds(trial: Trial) -> list[Remedy]:
    """The best speed nearby, and the best of all if that is clearly better."""
    now, (low, high) = trial.cut.speed, trial.job.chart_speeds()
    nearby = (
        max(now * (1 - _NEAR), trial.job.machine.speed.low),
        min(now * (1 + _NEAR), trial.job.machine.speed.high),
    )
    found: list[Remedy] = []
    for least, most in (nearby, (low, high)):
        if least > most or (speed := _best_speed(trial, least, most)) is None:
            continue
        words = (
            f"{'Raise' if speed > now else 'Lower'} the speed to {units.SPINDLE_SPEED.show(speed, digits=6)}"
        )
        remedy = trial.weigh(Change("speed", words, {"speed": units.significant(60 * speed, 9)}))
        if remedy and not (found and trial.merit(remedy) < WORTHWHILE**3 * trial.merit(found[0])):
            found.append(remedy)
    return found


def depth(trial: Trial) -> list[Remedy]:
    """A lighter cut gains nothing, but it always works if any depth is safe."""
    passes = trial.before.verdict == "safe"
    if not trial.safe_depth or (passes and not trial.by_chance):
        return []
    lighter = rounded_down(trial.cut.depth / 2 if passes else trial.safe_depth, trial.system)
    if lighter >= trial.cut.depth:  # only lighter cuts than those that pass are at risk
        return []
    words = f"Reduce the {trial.job.traits.depth_name} to {units.LENGTH.show(lighter, trial.system)}"
    remedy = trial.weigh(Change("depth", words, {"depth": typed(units.LENGTH, lighter, trial.system)}))
    return [replace(remedy, safe_depth=trial.safe_depth, gain=0.0)] if remedy else []


def _lengths(trial: Trial, name: str, factors: tuple[float, ...], label: str) -> list[Remedy]:
    """The best multiple of one setting, within the job's range for it unless that is one value."""
    now, span, changes = trial.settings[name], trial.job.ranges[name], {}
    for factor in factors:
        length = units.LENGTH.rounded(now * factor, trial.system, 2)
        if not span.fixed and not span.holds(length):
            length = min(max(length, span.low), span.high)
        value = typed(units.LENGTH, length, trial.system, 4)
        shown = (trial.job.dials[name].kind).show(length, trial.system, 4)
        changes[value] = Change(
            name, f"{'Raise' if length > now else 'Reduce'} the {label} to {shown}", {name: value}
        )
    return trial.best(changes.values())


def feed(trial: Trial) -> list[Remedy]:
    return _lengths(trial, "feed", (1.25, 0.75, 1.5, 0.5, 2.0), "feed")


def width(trial: Trial) -> list[Remedy]:
    return _lengths(trial, "width", (1.25, 0.75, 0.5), "radial width")


def direction(trial: Trial) -> list[Remedy]:
    other = "conventional" if trial.setups[0].climb else "climb"
    return trial.best([Change("direction", f"Change to {other} milling", settings={"cut.direction": other})])
