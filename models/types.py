"""The pytrees that every model shares. Lengths are in m, angles in rad, speeds in rev/s."""

from typing import TYPE_CHECKING, Generic, NamedTuple, TypeAlias

import jax
import numpy as np

# A pytree holds floats and NumPy arrays outside a transformation, and tracers inside one.
Array: TypeAlias = jax.Array | np.ndarray
Scalar: TypeAlias = float | Array  # one figure, or a batch of them
Flag: TypeAlias = bool | Array

if TYPE_CHECKING:  # a type variable has no default before Python 3.13
    from typing_extensions import TypeVar

    Setting = TypeVar("Setting", bound=Scalar, default=Scalar, covariant=True)
else:
    from typing import TypeVar

    Setting = TypeVar("Setting")


class Modes(NamedTuple):
    """Vibration modes of tool against work, one row each. A row of zero direction is padding."""

    frequency: Array  # Hz
    damping: Array  # share of critical
    stiffness: Array  # N/m
    direction: Array  # unit vectors: (feed, depth, cutting) in turning, (feed, normal, axial) in milling


class ModeBand(NamedTuple):
    """How far each mode's figures may be off, plus or minus, as a share of their value."""

    frequency: Array
    damping: Array
    stiffness: Array


class Cut(NamedTuple, Generic[Setting]):
    """What the operator dials in: floats for one cut, columns for a batch, or tracers."""

    speed: Setting  # rev/s
    depth: Setting  # per side; the width of an orthogonal cut; axial in milling
    feed: Setting  # per revolution, or per tooth in milling
    width: Setting = 0.0  # type: ignore[assignment]  # radial, milling only
    amplitude: Setting = 0.0  # type: ignore[assignment]  # ultrasonic, zero to peak; 0 is off
    frequency: Setting = 20e3  # type: ignore[assignment]  # ultrasonic, Hz


Cuts: TypeAlias = Cut[np.ndarray]  # a batch on the host, in columns of one length


class Tool(NamedTuple):
    """A cutting edge. The `kienzle` law reads the first five figures only."""

    corner_radius: Scalar = 0.0
    lead_angle: Scalar = 0.0  # 90° less the ISO entering angle
    end_angle: Scalar = 0.5
    flank_wear: Scalar = 0.0
    rake_angle: Scalar = 0.0  # side rake
    back_rake_angle: Scalar = 0.0
    relief_angle: Scalar = 0.1
    end_relief_angle: Scalar = 0.1
    chamfer_width: Scalar = 0.0
    chamfer_angle: Scalar = 0.0  # how far the chamfer's rake lies below zero
    edge_radius: Scalar = 0.0
    worn_lengths: tuple[Scalar, ...] = ()  # l1 to l5, then h1 to h4, where they were measured

    def fresh(self) -> "Tool":
        """The same edge before any wear."""
        unworn = tuple(0.0 * length for length in self.worn_lengths)
        return self._replace(flank_wear=0.0 * self.flank_wear, worn_lengths=unworn)
