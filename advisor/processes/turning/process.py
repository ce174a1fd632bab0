"""Turning, boring and orthogonal cutting, as the optimiser and the commands see them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from chatterwise.advisor import units
from chatterwise.advisor.documents.fields import Range
from chatterwise.advisor.hooks import resolve
from chatterwise.advisor.optimiser.problem import Effort, Gauge, Problem, Variable
from chatterwise.advisor.processes.cutting.guards import shared_gauges
from chatterwise.advisor.processes.cutting.physics import Description, Nominal, Sloped
from chatterwise.advisor.processes.cutting.process import ChipProcess
from chatterwise.advisor.processes.cutting.pytrees import RIGID, Structure, edge_of, many, some, structures
from chatterwise.advisor.processes.turning import guards, limits, notes, sampled, scenarios, thinning
from chatterwise.advisor.processes.turning.job import TurningJob
from chatterwise.advisor.processes.turning.loads import loads_along
from chatterwise.advisor.results import Check
from chatterwise.models.chance.turning import margins as turning_margins
from chatterwise.models.force import ForceLaw
from chatterwise.models.turning import Turning
from chatterwise.models.types import Cut, Cuts, Tool
from chatterwise.models.ultrasonic import critical_speed

_AMPLITUDE_STEPS = {"metric": (1e-7,), "inch": (units.INCH * 1e-5,)}
_LEAST_AMPLITUDE = 1e-7  # m; the optimiser works in logarithms, and "off" is a problem of its own
_FREQUENCY_STEPS = (10.0, 1.0)  # Hz
_PAST_THE_GUARD = (
    1.03  # the range of speed ends a little beyond the guard on V/Vc, so that the guard is what binds
)
_LEAST_TIP_VELOCITY = 1e-12  # m/s; divides in place of zero
_JUST_DEEPER = 1.05  # a search needs a range of depths, so one cut is judged as the start of a short one


class TurningProcess(ChipProcess):
    job: TurningJob
    margins, respond = staticmethod(turning_margins), staticmethod(sampled.respond)

    @cached_property
    def setups(self) -> list[Turning]:
        """The model's pytree at each place where the advice must hold."""
        job, material = self.job, self.job.material
        setup = Turning(
            modes=self.structures[0].modes,
            tool=edge_of(job.tool),
            law=job.law.build(job.law_constants),
            diameter=job.workpiece.diameter,
            boring=job.process == "boring",
            orthogonal=job.process == "orthogonal",
            overlap=1.0 if job.cut.overlap is None else job.cut.overlap,
            process_damping=material.process_damping,
            wear_damping=material.wear_damping,
            efficiency=job.ultrasonic_efficiency,
        )
        return [setup._replace(modes=structure.modes) for structure in self.structures]

    def rigid_setup(self, tool: Tool, law: ForceLaw) -> Turning:
        """On a part 1 m across, since a job for forces alone need give no diameter."""
        return Turning(RIGID, tool, law, diameter=1.0, orthogonal=self.job.process == "orthogonal")

    def edge_states(self) -> list[Turning]:
        worn = self.setups[0]
        edges = [worn._replace(tool=worn.tool.fresh())]
        # A worn flank only damps, unless it changes the gain or the force that the duty's coupling carries.
        if (worn.tool.flank_wear or any(worn.tool.worn_lengths)) and (
            self.job.ultrasonic or self._gain_wears
        ):
            edges.append(worn)
        return edges

    @cached_property
    def steps(self) -> list[float]:
        """The depths at which a cut's thinning of the part is modelled."""
        return thinning.thinning_steps(self.job)

    def thinning_steps(self) -> list[float]:
        """A sample of machines thins with the depth by itself, and so needs no search by steps."""
        return self.steps if self.risk is None else []

    def step_at(self, depth: float) -> int:
        return thinning.step_of(self.steps, depth)

    def at_depth(self, depth: float) -> Self:
        step = self.step_at(depth)
        if step == 0:
            return self
        if step not in self._thinned:
            both = structures(self.job, self.steps[step]) + structures(self.job)
            self._thinned[step] = self.with_structures(both)
        return self._thinned[step]

    @cached_property
    def _thinned(self) -> dict[int, Self]:
        """By step, as far as they were asked for."""
        return {}

    def _steps_to_search(self, cuts: Cuts) -> list[float]:
        deepest = self.depths(float(cuts.depth.max())).high
        return self.steps[: thinning.step_of(self.steps, deepest) + 1]

    def first_limits(self, cuts: Cuts, depths: Range, effort: Effort) -> Nominal:
        nominal, steps = super().first_limits(cuts, depths, effort), self._steps_to_search(cuts)
        if len(steps) < 2:
            return nominal
        return thinning.nominal_as_thinned(self, steps, cuts, depths, nominal)

    def band_depths(self, cuts: Cuts, depths: Range, effort: Effort) -> np.ndarray:
        safe, steps = super().band_depths(cuts, depths, effort), self._steps_to_search(cuts)
        if len(steps) < 2:
            return safe
        return thinning.safe_as_thinned(self, steps, cuts, depths, effort, safe)

    def assessed_loads(self, cuts: Cuts) -> dict[str, Sloped]:
        """Where no search by steps sees to it, each cut's loads are on the part as that cut thins it."""
        steps = np.array([thinning.step_of(self.steps, depth) for depth in cuts.depth])
        loads = self.loads(cuts)
        if self.risk is None or not self.job.limits.deflection:
            return loads
        for step in np.unique(steps[steps > 0]):
            rows = np.flatnonzero(steps == step)
            thinned = self.at_depth(self.steps[step]).loads(some(cuts, rows))["deflection"]
            loads["deflection"].value[rows], loads["deflection"].slope[rows] = thinned
        return loads

    def gauges(self) -> list[Gauge]:
        return shared_gauges(self.job) + guards.turning_gauges(self.job)

    def gauges_for(self, cut: Cuts) -> list[Gauge]:
        return self.gauges() + (guards.ultrasonic_gauges(self.job) if cut.amplitude[0] else [])

    def problems(self, system: units.System, depths: Range | None = None) -> list[Problem]:
        """`depths` takes the place of the job's range."""
        job, horn = self.job, self.job.ultrasonic
        depths = depths or job.ranges["depth"]
        speed = self.speed_variable(job.speed_range(depths))
        surface = guards.cutting_speed_gauges(job, depths)
        rest = [
            replace(self.variable("depth", "depth", units.LENGTH, system), low=depths.low, high=depths.high),
            self.variable("feed", "feed", units.FEED, system),
        ]
        if horn is None or not horn.amplitude.high:
            return [self.problem("", [speed, *rest], surface)]
        least = min(max(horn.amplitude.low, _LEAST_AMPLITUDE), horn.amplitude.high)
        rest += [
            Variable(
                "amplitude",
                "amplitude",
                units.FINE_LENGTH,
                least,
                horn.amplitude.high,
                _AMPLITUDE_STEPS[system],
                frugal=True,
            ),
            Variable("frequency", "frequency", units.FREQUENCY, *horn.frequency, _FREQUENCY_STEPS),
        ]
        # No seed is wasted on speeds at which even the largest amplitude would not separate.
        tip = min(
            float(critical_speed(horn.amplitude.high, horn.frequency.high)), horn.tip_velocity or math.inf
        )
        separating = guards.MOST_SPEED_RATIO * (1 - job.uncertainty.amplitude) * tip
        fastest = _PAST_THE_GUARD * separating / (math.pi * job.cutting_diameter(depths.low))
        slow = speed if speed.choices else replace(speed, high=min(speed.high, max(fastest, speed.low)))
        return [
            self.problem("ultrasonics off", [speed, *rest[:2]], surface),
            self.problem(
                "ultrasonics on",
                [slow, *rest],
                surface + guards.ultrasonic_gauges(self.job),
                must_verify=True,
            ),
        ]

    def loads(self, cuts: Cuts) -> dict[str, Sloped]:
        loads, _ = loads_along(self.job, self.setups, self.structures, cuts)
        axes = dict(zip(Cut._fields, np.eye(len(cuts)), strict=True))

        def power_law(value: np.ndarray, exponents: np.ndarray) -> Sloped:
            return Sloped(value, value[:, None] * exponents)

        sources = loads | {
            name: power_law(getattr(cuts, name), axes[name]) for name in ("speed", "depth", "feed")
        }
        for name, (source, factor) in guards.proportional_loads(self.job).items():
            loads[name] = Sloped(factor * sources[source].value, factor * sources[source].slope)
        surface = loads["cutting_speed"]
        least_tip = np.maximum(
            loads["tip_velocity"].value * (1 - self.job.uncertainty.amplitude), _LEAST_TIP_VELOCITY
        )
        return loads | {
            "feed_rate": power_law(cuts.feed * cuts.speed, axes["feed"] + axes["speed"]),
            "speed_ratio": power_law(
                surface.value / least_tip,
                surface.slope / surface.value[:, None] - axes["amplitude"] - axes["frequency"],
            ),
            "bar_clearance": power_law(
                np.full(len(cuts.speed), self.job.workpiece.diameter), 0 * axes["speed"]
            ),
        }

    @cached_property
    def _gain_wears(self) -> bool:
        """Whether the chip's own force, and so perhaps the gain, differs between the worn edge and a fresh one."""
        cut, worn = many(self.job.settings({})), self.setups[0]
        worn_chip, fresh_chip = (
            loads_along(self.job, [setup], self.structures[:1], cut)[1]["chip"]
            for setup in (worn, worn._replace(tool=worn.tool.fresh()))
        )
        return not np.allclose(worn_chip, fresh_chip, rtol=1e-9)

    def _wear_acts(self, structure: Structure, cuts: Cuts) -> bool:
        """Whether a fresh edge can have another limit than the worn one."""
        edge = self.setups[0].tool
        if not (edge.flank_wear or any(edge.worn_lengths)):
            return False
        return (
            scenarios.is_coupled(structure, cuts) or bool(self.job.material.wear_damping) or self._gain_wears
        )

    def worst_limit(self, cuts: Cuts, depths: Range, effort: Effort) -> Sloped:
        candidates = []
        for setup, structure in zip(self.setups, self.structures, strict=True):
            felt = scenarios.felt(structure, cuts)
            starts = scenarios.scenarios_of(
                self.job, felt, cuts, depths, wear_acts=self._wear_acts(felt, cuts)
            )
            if effort is Effort.SEED:
                starts = scenarios.for_seeds(starts, felt)
            across = (
                effort is Effort.EXACT and scenarios.is_damped(self.job) and bool(felt.band.frequency.any())
            )
            found = limits.band_limits(
                setup._replace(modes=felt.modes), felt.band, starts, cuts, depths, across_lobes=across
            )
            candidates += [(found.depth[:, model], found.slope[:, model]) for model in limits.MODELS]
        return Sloped(*limits.lowest(candidates))

    def nominal_limit(self, cuts: Cuts, depths: Range) -> Nominal:
        depth, frequency = limits.lowest(
            [limits.nominal_limits(setup, cuts, depths) for setup in self.setups]
        )
        edge_limit = None if self.job.process == "orthogonal" else depth[:, 1]
        return Nominal(limit=depth[:, 0], edge_limit=edge_limit, frequency=frequency[:, 0])

    def is_stable(self, cut: Cuts) -> bool:
        depth = float(cut.depth[0])
        return bool(self.nominal_limit(cut, Range(depth, _JUST_DEEPER * depth)).limit[0] > depth)

    def opened_range(self, variable: Variable, settings: Mapping[str, float], system: units.System) -> str:
        if variable.name != "depth" or not self.job.tool.blade_width:
            return super().opened_range(variable, settings, system)
        width = units.LENGTH.show(settings["depth"], system)
        return f"Cut no wider than {width}: fit a narrower blade, or widen a groove in steps (cut.depth)."

    def map_warnings(self, cuts: Cuts) -> list[str]:
        return notes.ultrasonic_warnings(self.job, cuts)

    def describe(self, cut: Cuts, system: units.System) -> Description:
        worst, nominal = loads_along(self.job, self.setups, self.structures, cut)
        loads = {name: float(load.value[0]) for name, load in worst.items()}
        nominal = {name: value[0] for name, value in nominal.items()}
        nominal["overlap"] = nominal["overlap"][np.any(self.setups[0].modes.direction != 0, axis=1)]
        one = Cut(*(float(value[0]) for value in cut))
        warnings = notes.warnings(self.job, one, loads["cutting_speed"], system)
        expected = notes.expected(self.job, loads, nominal)
        figures = notes.figures(self.job, one, expected, loads, nominal)
        return Description(notes.dial(self.job, one), figures, expected, warnings)

    def with_details(self, cut: Check) -> Check:
        """Those that the force law adds, such as the chip flow angle."""
        if not self.job.law.details:
            return cut
        figures, warnings = resolve(self.job.law.details)(cut)
        return replace(cut, figures=[*cut.figures, *figures], warnings=[*cut.warnings, *warnings])
