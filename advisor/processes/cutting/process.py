"""The answers that are the same for turning and milling: the map, the verdict on a cut, and what to relax."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from chatterwise.advisor import units
from chatterwise.advisor.dimensions.members import dynamics_are_known
from chatterwise.advisor.errors import InputError
from chatterwise.advisor.optimiser.problem import (
    CHATTER,
    Effort,
    Gauge,
    Variable,
)
from chatterwise.advisor.processes.cutting.notes import (
    ASSUMED_DAMPING,
    band_warnings,
    estimates,
    lighter_is_riskier,
)
from chatterwise.advisor.processes.cutting.problems import ChipProblems
from chatterwise.advisor.processes.cutting.pytrees import many
from chatterwise.advisor.processes.cutting.relaxing import (
    cut_words,
    risk_needed,
    speed_needed,
    stiffness_needed,
)
from chatterwise.advisor.results import LIKELY, Chatter, Check, Lobes, Usage
from chatterwise.advisor.uncertainty.prior import damping_is_guessed
from chatterwise.models.types import Cuts

_ROOM_TO_ROUND = 0.01  # in the logarithm; a cut that is only just safe would not survive rounding
_LIGHTER = np.array([0.5, 0.2, 0.08])  # shares of a cut's depth at which the chance is looked at too
_CLEARLY_RISKIER = 1.2  # times the chance


class ChipProcess(ChipProblems):
    def lobes(
        self,
        settings: Mapping[str, float],
        speeds: Sequence[float],
        system: units.System,
        effort: Effort = Effort.EXACT,
    ) -> Lobes:
        depths = self.depths(settings["depth"])
        cuts, scanned = many({**settings, "speed": speeds}), self.scanned(depths)
        nominal = self.first_limits(cuts, scanned, effort)
        lowest = (
            nominal.limit if nominal.edge_limit is None else np.minimum(nominal.limit, nominal.edge_limit)
        )
        if self.risk is None:
            kept = 1 - self.job.limits.chatter_margin
            safe = np.minimum(self.band_depths(cuts, scanned, effort), kept * lowest)
            safe = np.where(safe < kept * depths.low, 0.0, np.where(safe > depths.high, np.inf, safe))
        else:
            safe = self.chance.safe_depths(cuts, depths, self.risk)
        if np.isnan([lowest, safe]).any():
            raise InputError(
                "the force law gives no number for this job, so it has no limit.", file=self.job.path
            )

        def shown(limit: np.ndarray) -> np.ndarray:
            return np.where(limit < depths.low, 0.0, np.where(limit > depths.high, np.inf, limit))

        limit = shown(nominal.limit)
        return Lobes(
            self.job,
            dict(settings),
            cuts.speed,
            limit,
            None if nominal.edge_limit is None else shown(nominal.edge_limit),
            safe,
            np.where(np.isfinite(limit), nominal.frequency, np.nan),
            depths.high,
            self.job.origin.warnings + self.map_warnings(cuts),
            assured=dynamics_are_known(self.job) and not damping_is_guessed(self.job),
        )

    def with_chances(self, lobes: Lobes) -> Lobes:
        cuts = many({**lobes.settings, "speed": lobes.speed})
        lobes = replace(lobes, chance=self.chance.odds(cuts).chance)
        if self.risk is None:
            return lobes
        likely = self.chance.safe_depths(cuts, self.depths(lobes.settings["depth"]), LIKELY)
        warnings = lobes.warnings
        if lobes.safe_depth.any():  # the map shows only the deep end of what is allowed
            fastest = np.argmax(lobes.speed * (lobes.safe_depth > 0))
            deepest = {"speed": lobes.speed[fastest], "depth": min(lobes.safe_depth[fastest], lobes.greatest)}
            at = f"At {units.SPINDLE_SPEED.show(lobes.speed[fastest])}: "
            lighter = self._lighter_cuts(lobes.settings | deepest, self.risk, self.job.units)
            warnings = warnings + [at + words for words in lighter]
        return replace(lobes, likely_depth=np.maximum(likely, lobes.safe_depth), warnings=warnings)

    def check(self, settings: Mapping[str, float], system: units.System) -> Check:
        cut, depth = many(dict(settings)), settings["depth"]
        here = self.lobes(settings, [settings["speed"]], system)
        thinned = self.at_depth(depth)
        chance, safe_depth = float(self.chance.odds(cut).chance[0]), float(here.safe_depth[0])
        usages = [self.chatter_used(depth, safe_depth, chance), *thinned.load_usages(cut)]
        if lost := [usage.label for usage in usages if math.isnan(usage.value)]:
            raise InputError(
                f"the force law gives no number for the {lost[0]} of this cut.", file=self.job.path
            )
        safe, leans_on_damping = not usages[0].broken, thinned._needs_assumed_damping(cut)
        chatter = Chatter(
            stable=bool(depth < here.limit[0]) or thinned.is_stable(cut),
            safe=safe,
            limit=float(here.limit[0]),
            edge_limit=None if here.edge_limit is None else float(here.edge_limit[0]),
            safe_depth=max(safe_depth, depth)
            if safe
            else safe_depth,  # the search ends just short of the risk
            frequency=float(here.frequency[0]),
            chance=chance,
            risk=self.risk,
            assured=dynamics_are_known(self.job) and not leans_on_damping,
        )
        described = thinned.describe(cut, system)
        warnings = here.warnings + described.warnings + band_warnings(self.job)
        if leans_on_damping:
            warnings.append(ASSUMED_DAMPING)
        if self.risk is not None and safe:
            warnings += self._lighter_cuts(settings, chance, system)
        return Check(
            job=self.job,
            settings=dict(settings),
            dial=described.dial,
            figures=described.figures,
            usages=usages,
            rate=float(self.loads(cut)["rate"].value[0]),
            chatter=chatter,
            warnings=list(dict.fromkeys(warnings)),
            estimates=estimates(self.job),
            expected=described.expected,
        )

    def chatter_used(self, depth: float, safe_depth: float, chance: float) -> Usage:
        if self.risk is None:
            return Usage(CHATTER, "chatter", units.LENGTH, depth, safe_depth)
        return Usage(CHATTER, "chatter", units.RATIO, chance, self.risk)

    def _lighter_cuts(self, settings: Mapping[str, float], chance: float, system: units.System) -> list[str]:
        """A warning if a lighter cut is riskier than this one, and than is accepted."""
        depths = np.maximum(settings["depth"] * _LIGHTER, self.depths(settings["depth"]).low)
        chances = self.chance.odds(many({**settings, "depth": depths})).chance
        if chances.max() < max(self.risk or 0.0, chance) * _CLEARLY_RISKIER:
            return []
        return [lighter_is_riskier(depths[chances.argmax()], chances.max(), system)]

    def _needs_assumed_damping(self, cut: Cuts) -> bool:
        """Whether one cut (a batch of one) could chatter without process damping that nobody measured."""
        job, depth = self.job, float(cut.depth[0])
        if self.risk is not None:  # where the modes are guessed too, the chance says it all
            if not (dynamics_are_known(job) and damping_is_guessed(job)):
                return False
            bare_chance = self.chance.on(self.chance.sample.without_process_damping()).odds(cut).chance[0]
            return bool(bare_chance > max(LIKELY, self.risk))
        if (
            not job.material.process_damping
            or job.origin.source_of("material.process_damping") != "estimated"
        ):
            return False
        bare = (
            job.with_settings({"material.process_damping": 0}).open_process().with_structures(self.structures)
        )
        return bool(bare.worst_limit(cut, self.depths(depth), Effort.SEARCH).value[0] < depth)

    def relaxation(
        self, gauge: Gauge, usage: float, settings: Mapping[str, float], system: units.System
    ) -> str:
        if gauge.range_of:
            return self._speed_needed(settings, system)
        if gauge.name != CHATTER:
            return super().relaxation(gauge, usage, settings, system)
        return self.at_depth(settings["depth"])._stiffness_needed(usage, settings, system)

    def opened_range(self, variable: Variable, settings: Mapping[str, float], system: units.System) -> str:
        if variable.name != "speed":
            return super().opened_range(variable, settings, system)
        return self._speed_needed(settings, system)

    def _speed_needed(self, settings: Mapping[str, float], system: units.System) -> str:
        cutting_speed = self.loads(many(dict(settings)))["cutting_speed"].value[0]
        return speed_needed(settings["speed"], cutting_speed, system)

    def _stiffness_needed(self, usage: float, settings: Mapping[str, float], system: units.System) -> str:
        """How much stiffer every mode must be, at the same frequency, for this cut to be safe."""
        cut = many(dict(settings))

        def is_enough(factor: float) -> bool:
            if self.risk is None:
                stiffer = self.with_structures([structure.stiffened(factor) for structure in self.structures])
            else:
                stiffer = self.with_sample(self.chance.sample.scaled(stiffness=factor))
            return bool(stiffer.chatter_usage(cut, Effort.EXACT).value[0] < -_ROOM_TO_ROUND)

        words = cut_words(self.job.traits, settings, system)
        if self.risk is not None:
            return risk_needed(is_enough, words, float(self.chance.odds(cut).chance[0]))
        safe, kept = settings["depth"] / usage, 1 - self.job.limits.chatter_margin
        return stiffness_needed(is_enough, words, safe if safe / kept > self.depths().low else None, system)
