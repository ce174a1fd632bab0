"""Gradients through the stability limit, the overlap factor and a worn edge's force, and optax on all three.

A test cut is to start chattering at a chosen depth, with a chosen overlap factor and passive force there. Which lead
angle, feed and flank wear give that? This is the chord model at nominal values.
"""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax

import chatterwise
from chatterwise.models.chip import overlap_factor, turning_chip
from chatterwise.models.stability.turning import stability_limit
from chatterwise.models.turning import mean_force
from chatterwise.models.types import Cut

WANTED = np.array([2.5e-3, 0.92, 800.0])  # limit in m, overlap factor, passive force in N
CLOSE_ENOUGH = np.array([0.1e-3, 0.004, 30.0])  # misses that count alike
START = np.array([np.radians(15), 0.2e-3, 0.2e-3])  # lead angle in rad, feed and flank wear in m
STEPS = 150

job = chatterwise.load_job(Path(__file__).with_name("tool-post.toml"), {"tool.flank_wear": "0.2 mm"})
setup, cut = job.open_process().setups[0], Cut(**job.settings({}))  # pytrees, in SI units


def figures(logarithms):
    lead, feed, wear = START * jnp.exp(logarithms)
    worn = setup._replace(tool=setup.tool._replace(lead_angle=lead, flank_wear=wear))
    limit = stability_limit(worn, cut._replace(feed=feed)).depth
    overlap = overlap_factor(turning_chip(worn.tool, limit, feed), worn.modes.direction[0])
    _, passive, _ = mean_force(worn, cut._replace(depth=limit, feed=feed))
    return jnp.array([limit, overlap, passive])


def loss(logarithms):
    found = figures(logarithms)
    return optax.huber_loss((found - WANTED) / CLOSE_ENOUGH).sum(), found


optimiser = optax.adam(optax.cosine_decay_schedule(0.1, STEPS), b1=0.8)


@jax.jit
def step(logarithms, state):
    slope, found = jax.grad(loss, has_aux=True)(logarithms)
    change, state = optimiser.update(slope, state)
    return optax.apply_updates(logarithms, change), state, found


logarithms = jnp.zeros(3)
state = optimiser.init(logarithms)
for count in range(STEPS + 1):
    lead, feed, wear = START * np.exp(logarithms)
    logarithms, state, (limit, overlap, passive) = jax.device_get(step(logarithms, state))
    if count % 50 == 0:
        print(
            f"lead {np.degrees(lead):.2f} deg, feed {1e3 * feed:.4f} mm, wear {1e3 * wear:.4f} mm:",
            f"limit {1e3 * limit:.3f} mm, overlap {overlap:.4f}, passive force {passive:.1f} N",
        )
