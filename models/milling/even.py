"""The map of one tooth period and its transpose, for even pitch: each node meets its own last displacement."""

import jax
import jax.numpy as jnp

from chatterwise.models.milling.period import (
    Constants,
    Motion,
    Period,
    fly,
    force_by,
    landed,
    relieved,
    row_of,
    with_row,
)


def _reaction(constants: Constants, engagement: jax.Array) -> jax.Array:
    """Force at one node by the displacement and velocity that arrive there, (2, 4, cuts)."""
    load = jnp.sum(engagement[:, None, None] * constants.parts, axis=0)
    return relieved(constants, load, load)


def _step(constants: Constants, reaction: jax.Array, before: Motion) -> Motion:
    """From one node to the next. Here `trace` is one row: a period ago on the way in, now on the way out."""
    modal, place, velocity = fly(constants, before)
    return landed(constants, modal, place, force_by(reaction, place - before.trace, velocity))


def _step_back(constants: Constants, reaction: jax.Array, after: Motion) -> Motion:
    """The transpose of `_step`. JAX's own pads and slices its way there, and takes three times as long."""
    flight, probe, give = constants.flight, constants.probe, constants.give
    force = after.force + give[0] * after.trace[0] + give[1] * after.trace[1]
    arriving = reaction[0] * force[0] + reaction[1] * force[1]
    moved = jnp.stack([arriving[:2] + after.trace, arriving[2:]])
    modal = after.modal + probe[:, 0] * moved[:, 0, None] + probe[:, 1] * moved[:, 1, None]
    modal = flight[0] * modal[0] + flight[1] * modal[1]
    force = jnp.asarray(sum(constants.kick[:, mode] * modal[1, mode] for mode in range(modal.shape[1])))
    return Motion(modal=modal, force=force, trace=-arriving[:2])


def _whole_step(constants: Constants, engagement: jax.Array, before: Motion) -> Motion:
    return _step(constants, _reaction(constants, engagement), before)


class EvenStepper:
    """Steps a `Period` forwards and backwards."""

    def __init__(self, period: Period, nodes: jax.Array) -> None:
        def tabulate(node: int | jax.Array, table: jax.Array) -> jax.Array:
            return with_row(table, node, _reaction(period.constants, row_of(period.engagement, node)))

        self.period, self.nodes = period, nodes
        capacity, _, cuts = period.engagement.shape
        self._reactions = jax.lax.fori_loop(0, nodes, tabulate, jnp.zeros((capacity, 2, 4, cuts)))

    def _at(self, node: int | jax.Array, before: Motion) -> Motion:
        return _step(self.period.constants, row_of(self._reactions, node), before)

    def advance(self, motion: Motion) -> Motion:
        """The motion one period later."""

        def step(node: int | jax.Array, now: Motion) -> Motion:
            after = self._at(node, now._replace(trace=row_of(motion.trace, node)))
            return after._replace(trace=with_row(now.trace, node, after.trace))

        return Motion(*jax.lax.fori_loop(0, self.nodes, step, motion))

    def retreat(self, weights: Motion) -> Motion:
        """The transpose of `advance`."""

        def step(count: jax.Array, now: Motion) -> Motion:
            node = self.nodes - 1 - count
            after = now._replace(trace=row_of(weights.trace, node))
            before = _step_back(self.period.constants, row_of(self._reactions, node), after)
            return Motion(before.modal, before.force, with_row(now.trace, node, before.trace))

        return Motion(*jax.lax.fori_loop(0, self.nodes, step, weights))

    def add_gradient(self, so_far: Period, weights: Motion, motion: Motion) -> Period:
        """`so_far` plus that of `weights · advance(motion)`. JAX cannot reverse a loop of open length."""

        def record(
            node: int | jax.Array, carry: tuple[Motion, jax.Array, jax.Array]
        ) -> tuple[Motion, jax.Array, jax.Array]:
            now, modals, forces = carry
            after = self._at(node, now._replace(trace=row_of(motion.trace, node)))
            return after, with_row(modals, node, now.modal), with_row(forces, node, now.force)

        def unwind(count: jax.Array, carry: tuple[Motion, Period]) -> tuple[Motion, Period]:
            (now, so_far), node = carry, self.nodes - 1 - count
            before = Motion(row_of(modals, node), row_of(forces, node), row_of(motion.trace, node))
            _, pull = jax.vjp(
                _whole_step, self.period.constants, row_of(self.period.engagement, node), before
            )
            constants, engagement, now = pull(now._replace(trace=row_of(weights.trace, node)))
            return now, so_far._replace(
                constants=jax.tree.map(jnp.add, so_far.constants, constants),
                engagement=with_row(so_far.engagement, node, row_of(so_far.engagement, node) + engagement),
            )

        blank = (jnp.zeros((len(motion.trace), *leaf.shape)) for leaf in (motion.modal, motion.force))
        start = motion._replace(trace=motion.trace[0])
        _, modals, forces = jax.lax.fori_loop(0, self.nodes, record, (start, *blank))
        end = weights._replace(trace=weights.trace[0])
        return Period(*jax.lax.fori_loop(0, self.nodes, unwind, (end, so_far))[1])
