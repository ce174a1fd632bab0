"""What turning and milling each supply: their models, on the job's nominal modes and on a sample of machines."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import ClassVar, NamedTuple, Self

import numpy as np

from chatterwise.advisor import units
from chatterwise.advisor.documents.fields import Range
from chatterwise.advisor.jobs.job import ChipJob
from chatterwise.advisor.optimiser.problem import (
    Effort,
    Gauge,
)
from chatterwise.advisor.processes.cutting.learning import sample_of
from chatterwise.advisor.processes.cutting.pytrees import Setup, Structure, structures
from chatterwise.advisor.processes.interface import Process
from chatterwise.advisor.results import Expected, Figure
from chatterwise.advisor.uncertainty.chance import Chance, Judge, Margins, Respond
from chatterwise.advisor.uncertainty.prior import Sample
from chatterwise.models.chance.machines import Margin
from chatterwise.models.force import ForceLaw
from chatterwise.models.types import Cuts, Tool

_FIRST_DEPTH = 1e-4  # m; the size effect diverges as the chip thins, so the scan starts here
_BEYOND = 1.15  # how far past the greatest depth to look, so that the optimiser sees a limit coming


class Sloped(NamedTuple):
    """A quantity at n cuts, and its derivative by the logarithm of each field of `Cut`."""

    value: np.ndarray  # (n,)
    slope: np.ndarray  # (n, 6)

    def logarithm(self) -> np.ndarray:
        """(n, 7): the logarithm of the value, then its slopes."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.column_stack([np.log(self.value), self.slope / self.value[:, None]])


class Nominal(NamedTuple):
    """The first depths that chatter at n cuts; infinite where none does, and below `least` if that does."""

    limit: np.ndarray
    edge_limit: np.ndarray | None
    frequency: np.ndarray


class Description(NamedTuple):
    """One cut at nominal values."""

    dial: list[Figure]  # what the operator sets
    figures: list[Figure]  # what follows from it
    expected: Expected
    warnings: list[str]


class ChipPhysics(Process):
    """`cuts` is a `Cut` of equal-length arrays, of any length."""

    job: ChipJob
    # Of (setup, machines, cut): the pure model of a sample's margins, and its stored program with their slopes.
    margins: ClassVar[Callable[..., Margin]]
    respond: ClassVar[Callable[..., Margins]]

    def __init__(
        self,
        job: ChipJob,
        structures: Sequence[Structure] | None = None,
        sample: Callable[[], Sample] | None = None,
    ) -> None:
        """`structures` and `sample` take the place of the job's own. The sample is made when first needed."""
        self.job = job
        self._given_structures = structures
        self._given_judge: Judge | None = None
        self._sample = sample or cache(lambda: sample_of(job))

    def _changed(self, structures: Sequence[Structure] | None, sample: Callable[[], Sample]) -> Self:
        return type(self)(self.job, structures, sample)

    def with_structures(self, structures: Sequence[Structure]) -> Self:
        """The same process on other nominal modes, or with another band around them."""
        return self._changed(structures, self._sample)

    def with_sample(self, sample: Sample) -> Self:
        """The same process on other possible machines."""
        return self._changed(self._given_structures, lambda: sample)

    def reweighted(self, sample: Sample) -> Self:
        """The same on its own machines with other weights, which the same finer model can judge."""
        process = self.with_sample(sample)
        process._given_judge = self.chance.judge
        return process

    @property
    def teeth(self) -> int:
        return self.job.edges

    @property
    def risk(self) -> float | None:
        return self.job.risk

    @cached_property
    def structures(self) -> list[Structure]:
        """The modes and their band, at each place where the advice must hold."""
        return list(self._given_structures or structures(self.job))

    @cached_property
    def chance(self) -> Chance:
        judge = self._given_judge or self.judge(self._sample())
        return Chance(self._sample(), self.responses(), judge, self.job.climbs)

    @property
    @abstractmethod
    def setups(self) -> Sequence[Setup]:
        """The model's pytree at each place where the advice must hold."""

    @abstractmethod
    def rigid_setup(self, tool: Tool, law: ForceLaw) -> Setup:
        """A pytree that is good for forces alone, and so needs no modes of the job."""

    @abstractmethod
    def gauges(self) -> list[Gauge]:
        """Every limit but chatter."""

    @abstractmethod
    def loads(self, cuts: Cuts) -> dict[str, Sloped]:
        """`rate`, `cutting_speed` and the load on each gauge, at the worst end of the band."""

    @abstractmethod
    def worst_limit(self, cuts: Cuts, depths: Range, effort: Effort) -> Sloped:
        """The lowest first limit in the band: infinite if none in `depths`, and below them if the least chatters."""

    @abstractmethod
    def nominal_limit(self, cuts: Cuts, depths: Range) -> Nominal:
        """The first limits at nominal values."""

    @abstractmethod
    def is_stable(self, cut: Cuts) -> bool:
        """Whether one cut (a batch of one) is stable at nominal values, by its own roots."""

    @abstractmethod
    def edge_states(self) -> Sequence[Setup]:
        """The model's pytree for each state of the edge that could be the worst on a sample of machines."""

    @abstractmethod
    def describe(self, cut: Cuts, system: units.System) -> Description:
        """For one cut (a batch of one): what to dial in, what follows from it, and the warnings."""

    def responses(self) -> list[Respond]:
        return [partial(self.respond, setup) for setup in self.edge_states()]

    def judge(self, sample: Sample) -> Judge | None:
        """A finer model than the one that the sample responds by, if that is needed."""
        return None

    def gauges_for(self, cut: Cuts) -> list[Gauge]:
        """The limits that apply to one cut."""
        return self.gauges()

    def assessed_loads(self, cuts: Cuts) -> dict[str, Sloped]:
        """The loads as the limits see them."""
        return self.loads(cuts)

    def sketched_limit(self, cuts: Cuts, depths: Range) -> Nominal:
        """The nominal limits, perhaps coarser, for a chart."""
        return self.nominal_limit(cuts, depths)

    def first_limits(self, cuts: Cuts, depths: Range, effort: Effort) -> Nominal:
        """The nominal limits, on the part as a cut of that depth leaves it."""
        return (self.nominal_limit if effort is Effort.EXACT else self.sketched_limit)(cuts, depths)

    def band_depths(self, cuts: Cuts, depths: Range, effort: Effort) -> np.ndarray:
        """The lowest limit in the band, less the margin; likewise on the part as it is left."""
        return np.asarray((1 - self.job.limits.chatter_margin) * self.worst_limit(cuts, depths, effort).value)

    def map_warnings(self, cuts: Cuts) -> list[str]:
        """Warnings on a stability map."""
        return []

    def depths(self, depth: float | None = None) -> Range:
        """The depths in which a limit is sought; they take in `depth` if that is given."""
        span = self.job.ranges["depth"]
        least, greatest = min(_FIRST_DEPTH, span.low), span.high * (3 if span.fixed else 1)
        return Range(min(least, depth or least), max(greatest, depth or greatest))

    def scanned(self, depths: Range) -> Range:
        """The depths to search, so that a safe depth among `depths` is found."""
        return Range(depths.low, depths.high * _BEYOND / (1 - self.job.limits.chatter_margin))
