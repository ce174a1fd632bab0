"""Many cuts judged at once, each as `check` would judge it."""

from typing import NamedTuple

import numpy as np

from chatterwise.advisor.documents.fields import Range
from chatterwise.advisor.optimiser.problem import CHATTER, Effort
from chatterwise.advisor.processes.cutting.process import ChipProcess
from chatterwise.advisor.processes.cutting.pytrees import some
from chatterwise.advisor.results import LIKELY, Usage
from chatterwise.models.types import Cut, Cuts


class Judged(NamedTuple):
    chance: float
    verdict: str  # as `Check.verdict`
    rate: float  # m³/s
    usages: list[Usage]  # of every limit but chatter

    @property
    def broken(self) -> list[str]:
        loads = [usage.name for usage in self.usages if usage.broken]
        return loads if self.verdict == "safe" else [CHATTER, *loads]


def _distinct(cuts: Cuts) -> tuple[Cuts, np.ndarray]:
    """The different cuts, and which of them each row is."""
    rows, which = np.unique(np.column_stack(cuts), axis=0, return_inverse=True)
    return Cut(*rows.T), which.ravel()


def _by_band(process: ChipProcess, cuts: Cuts) -> list[str]:
    """Cuts that differ only in depth share their limits, and the band is searched only where it can decide."""
    depths = Range(process.depths(cuts.depth.min()).low, process.depths(cuts.depth.max()).high)
    scanned = process.scanned(depths)
    lines, which = _distinct(cuts._replace(depth=np.full_like(cuts.depth, cuts.depth.max())))
    nominal = process.first_limits(lines, scanned, Effort.EXACT)
    lowest = nominal.limit if nominal.edge_limit is None else np.minimum(nominal.limit, nominal.edge_limit)
    safe = (1 - process.job.limits.chatter_margin) * lowest
    if len(open_lines := np.unique(which[cuts.depth <= safe[which]])):
        worst = process.band_depths(some(lines, open_lines), scanned, Effort.EXACT)
        safe[open_lines] = np.minimum(safe[open_lines], worst)
    if np.isnan(safe).any():
        raise process.job.error("the force law gives no number for this job, so it has no limit.", "")
    verdicts = []
    for row, (depth, line) in enumerate(zip(cuts.depth, which, strict=True)):
        if not process.chatter_used(depth, safe[line], chance=0.0).broken:
            verdicts.append("safe")
        elif depth < nominal.limit[line] or process.at_depth(depth).is_stable(some(cuts, np.array([row]))):
            verdicts.append("at risk")
        else:
            verdicts.append("chatters")
    return verdicts


def _by_chance(process: ChipProcess, chance: float) -> str:
    if not process.chatter_used(depth=0.0, safe_depth=0.0, chance=chance).broken:
        return "safe"
    return "chatters" if chance >= LIKELY else "at risk"


def _loads(process: ChipProcess, cuts: Cuts) -> list[tuple[float, list[Usage]]]:
    """In batches of cuts that leave the part alike, and have ultrasonics all on or all off."""
    batches: dict[tuple[int, bool], list[int]] = {}
    for row, (depth, amplitude) in enumerate(zip(cuts.depth, cuts.amplitude, strict=True)):
        batches.setdefault((process.step_at(depth), bool(amplitude)), []).append(row)
    found: dict[int, tuple[float, list[Usage]]] = {}
    for rows in batches.values():
        thinned = process.at_depth(cuts.depth[rows[0]])
        found.update(zip(rows, thinned.rates_and_usages(some(cuts, np.array(rows))), strict=True))
    return [found[row] for row in range(len(found))]


def judge_cuts(process: ChipProcess, cuts: Cuts) -> list[Judged]:
    cuts, which = _distinct(cuts)
    chances, loads = process.chance.odds(cuts).chance.tolist(), _loads(process, cuts)
    if np.isnan([*chances, *(usage.value for _, usages in loads for usage in usages)]).any():
        raise process.job.error("the force law gives no number for one of these cuts.", "")
    verdicts = _by_band(process, cuts) if process.risk is None else [_by_chance(process, c) for c in chances]
    judged = [
        Judged(chance=chance, verdict=verdict, rate=rate, usages=usages)
        for chance, verdict, (rate, usages) in zip(chances, verdicts, loads, strict=True)
    ]
    return [judged[row] for row in which]
