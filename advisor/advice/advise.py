"""The advice: the best rounded cut that passes its own check, and why it can go no further."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from chatterwise.advisor.documents.fields import Range
from chatterwise.advisor.errors import Urgent
from chatterwise.advisor.jobs.job import Job
from chatterwise.advisor.logs.recall import last_result
from chatterwise.advisor.optimiser.explain import gains, obstacles, wider_ranges
from chatterwise.advisor.optimiser.goal import Goal, Optimum
from chatterwise.advisor.optimiser.problem import CHATTER, DEPTH, Effort, Problem
from chatterwise.advisor.optimiser.rounding import round_cut
from chatterwise.advisor.optimiser.search import best_cut
from chatterwise.advisor.optimiser.trust_region import climb, first_radii
from chatterwise.advisor.processes.interface import Process
from chatterwise.advisor.results import BINDING_SHARE, Advice, Check, Gain, Option, Relaxation
from chatterwise.advisor.units import System

_WORTH_SWITCHING = 1.005  # a later option must beat an earlier one by more than rounding does
_WORTH_LEAVING = 1.025  # a cut that ran quietly is not left for less
_AT_A_JUMP = Urgent(
    "Keep to this speed and feed, with no override: just beyond them the depth allowed drops at once, "
    "and a lighter cut does not help."
)


_LOG_OUTRANKS = Urgent(
    "This cut ran quietly when tried, but a simulation with the job's own figures does not confirm it."
)


@dataclass
class _Candidate:
    problem: Problem
    optimum: Optimum
    cut: Check | None = None
    note: str = ""
    proven: bool = False  # its cut is one that the log shows quiet

    @property
    def worth(self) -> float:
        return self.cut.rate * (_WORTH_LEAVING if self.proven else 1.0) if self.cut else 0.0


def _named(problem: Problem, settings: np.ndarray) -> dict[str, float]:
    return {variable.name: float(value) for variable, value in zip(problem.variables, settings, strict=True)}


def _attempt(process: Process, problem: Problem, system: System, deepest: float = math.inf) -> _Candidate:
    """The best cut, if it rounds and passes its check. None is sought if the optimum is beyond `deepest`."""
    gauged = {gauge.name for gauge in problem.gauges}
    for effort in (Effort.SEARCH, Effort.EXACT):
        optimum = best_cut(problem, effort)
        if not optimum.feasible:
            break
        if (settings := round_cut(problem, optimum)) is not None:
            cut = process.check(_named(problem, settings), system)
            if not any(usage.broken and usage.name in gauged for usage in cut.usages):
                return _Candidate(problem, optimum, cut)
        if math.exp(optimum.point[DEPTH]) > deepest:
            break
    return _Candidate(problem, optimum)


def _solve(process: Process, problem: Problem, system: System) -> _Candidate:
    """The best cut. Where it weakens the part too much, the best of those that hold on the part they leave."""
    steps = process.thinning_steps()
    first = _attempt(process, problem, system, steps[0] if steps else math.inf)
    if first.cut or not steps or not first.optimum.feasible:
        return first
    depth = problem.variables[DEPTH]
    steps = [step for step in steps if step >= depth.low * (1 - 1e-9)] or steps[-1:]
    last = min(sum(step < math.exp(first.optimum.point[DEPTH]) for step in steps), len(steps) - 1)

    @functools.cache
    def on_step(index: int) -> tuple[Problem, Problem]:
        """The problem on the part as that step thins it, and the same with the depth kept within the step."""
        problems = process.at_depth(steps[index]).problems(system)
        thinned = next(one for one in problems if one.label == problem.label)
        capped = replace(depth, high=min(max(steps[index], depth.low), depth.high))
        return thinned, thinned.with_variable(DEPTH, capped)

    @functools.cache
    def rate(index: int) -> float:
        """Its logarithm, by a climb from the first optimum: enough to rank the steps by."""
        capped = on_step(index)[1]
        start = np.clip(first.optimum.point, *capped.bounds)[None]
        radii = first_radii(capped)[None]
        if capped.variables[0].choices:
            found = best_cut(capped)
        else:
            found = climb(capped, Goal.most_rate(capped), start, radii, Effort.SEARCH)
        return float(found.value[0]) if found.feasible else -math.inf

    # The rate rises with the cap until the weaker part costs more than the depth gains: a ternary search.
    low, high = 0, last
    while high - low > 2:
        lighter, deeper = low + (high - low) // 3, high - (high - low) // 3
        if rate(lighter) >= rate(deeper):
            high = deeper - 1
        else:
            low = lighter + 1
    for index in range(max(range(low, high + 1), key=rate), -1, -1):
        thinned, capped = on_step(index)
        if (candidate := _attempt(process, capped, system)).cut:
            break
    return replace(candidate, problem=thinned)  # the cap is no limit of the job's, so it explains nothing


def _best(candidates: list[_Candidate]) -> _Candidate | None:
    best = None
    for candidate in candidates:
        if candidate.cut and not (best and candidate.worth <= _WORTH_SWITCHING * best.worth):
            best = candidate
    return best


def _verified(candidates: list[_Candidate], always: bool) -> tuple[_Candidate | None, str, list[str]]:
    """The best candidate that the simulation does not refuse, what it found, and the warnings."""
    warnings: list[str] = []
    while (best := _best(candidates)) and best.cut and (always or best.problem.must_verify):
        from chatterwise.advisor.simulation.verify import verify_checked

        outcome = verify_checked(best.cut)
        if outcome.stable:
            return best, outcome.note, warnings
        if best.proven and last_result(best.cut.job, best.cut.settings) == "quiet":
            return best, "", [*warnings, _LOG_OUTRANKS]
        if outcome.stable is None and not best.problem.must_verify:
            return best, "", [*warnings, f"The advice could not be verified. {outcome.note}"]
        best.cut, best.note = (
            None,
            "could not be verified" if outcome.stable is None else "chattered in simulation",
        )
        which = f"The best cut with {best.problem.label}" if best.problem.label else "The best cut"
        warnings.append(f"{which} {best.note}, so it is not advised. {outcome.note}")
    return best, "", warnings


def _from_the_log(process: Process, plain: _Candidate, verify: bool) -> list[_Candidate]:
    """A cut that ran quietly, if it could take the place of the search's own without ultrasonics."""
    if not process.job.origin.trials:
        return []
    from chatterwise.advisor.advice.proven import proven_cut

    cut = proven_cut(process, Range(0.0 if verify else plain.worth / _WORTH_LEAVING, math.inf), plain.cut)
    return [replace(plain, cut=cut, proven=True)] if cut else []


def best_of(process: Process, problems: Sequence[Problem], system: System) -> Check | None:
    """The best rounded, checked and (where it must be) verified cut of these problems."""
    best = _verified([_solve(process, problem, system) for problem in problems], False)[0]
    return best.cut if best else None


def _relaxations(process: Process, candidate: _Candidate, system: System) -> tuple[list[Relaxation], bool]:
    """What would admit a cut, the job's own ranges before its limits; and whether any one is enough."""
    problem, ranges, limits, opened = candidate.problem, [], [], set()
    for variable, admitted in wider_ranges(problem):
        opened.add(variable.name)
        settings = _named(problem, admitted)
        value = settings[variable.name]
        end = variable.low if value < variable.low else variable.high
        words = process.opened_range(variable, settings, system)
        ranges.append(Relaxation(variable.range_name or variable.name, max(value / end, end / value), words))
    found, any_one = obstacles(problem, candidate.optimum)
    for gauge in problem.gauges:
        if gauge.name not in found or gauge.range_of in opened or (ranges and not any_one):
            continue
        usage, settings = max(found[gauge.name][0], 1.0), _named(problem, found[gauge.name][1])
        limits.append(Relaxation(gauge.name, usage, process.relaxation(gauge, usage, settings, system)))
    by_size = attrgetter("factor")
    return sorted(ranges, key=by_size) + sorted(limits, key=by_size), any_one or bool(ranges)


def advise(job: Job, *, units: System | None = None, verify: bool = False) -> Advice:
    """The cut that removes most metal within every limit, rounded in `units` (by default the job's).

    With `verify`, and always with ultrasonics, a time simulation must agree that it is stable.
    """
    system = units or job.units
    process: Process = job.open_process()
    candidates = [_solve(process, problem, system) for problem in process.problems(system)]
    if not _best(candidates) and (slower := job.slowed()):
        # The material's usual speeds are only a suggestion, and give way to every limit.
        retried = slower.open_process()
        if _best(again := [_solve(retried, problem, system) for problem in retried.problems(system)]):
            job, process, candidates = slower, retried, again
    best, verification, warnings = _verified(
        candidates + _from_the_log(process, candidates[0], verify), verify
    )
    searched = candidates[0] if best and best.proven else best  # whose limits explain the cut
    options = [
        Option(c.problem.label, c.cut.rate if c.cut else None, c is searched, c.note)
        for c in candidates
        if len(candidates) > 1
    ]
    advice = Advice(
        job, None, options=options, verification=verification, warnings=[*job.origin.warnings, *warnings]
    )
    if best and best.cut and searched:
        held = searched.cut or best.cut
        settings = np.array([held.settings[variable.name] for variable in best.problem.variables])
        binding = gains(best.problem, settings)
        # At the end of a step of thinning, chatter holds the cut though that step's own model has room.
        at_safe_depth = any(
            usage.name == CHATTER and usage.share >= BINDING_SHARE for usage in best.cut.usages
        )
        if process.thinning_steps() and at_safe_depth and all(gain.name != CHATTER for gain in binding):
            binding.append(Gain(CHATTER, "chatter", None))
        if any(gain.gain is None for gain in binding):
            warnings.append(_AT_A_JUMP)
        # A limit that no setting can mend, such as the work's speed in grinding, leaves the rest of the advice good.
        unmended = [
            Relaxation(usage.name, usage.share, process.mending(usage, system))
            for usage in best.cut.usages
            if usage.broken
        ]
        return replace(
            advice, cut=best.cut, gains=binding, relaxations=unmended, warnings=best.cut.warnings + warnings
        )
    blocked = [candidate for candidate in candidates if not candidate.note]
    if not blocked:
        return advice
    nearest = max(blocked, key=lambda candidate: candidate.optimum.merit)
    relaxations, any_one = _relaxations(process, nearest, system)
    return replace(advice, relaxations=relaxations, relax_any=any_one)
