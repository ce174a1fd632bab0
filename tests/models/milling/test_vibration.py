import numpy as np
import pytest

from chatterwise.advisor.runtime.kernels import kernel
from chatterwise.models.laws.kienzle import Kienzle
from chatterwise.models.milling.cutter import Milling
from chatterwise.models.milling.forces import force_history
from chatterwise.models.milling.vibration import forced_vibration
from chatterwise.models.types import Cut, ModeBand, Modes, Tool

MODES = Modes(
    np.array([800.0, 950.0]),
    np.array([0.02, 0.03]),
    np.array([8e6, 6e6]),
    np.array([[0.6, 0.8, 0], [0, 1, 0]]),
)
EXACT = ModeBand(*np.zeros((3, 2)))
shake, history = kernel(forced_vibration), kernel(force_history)


def cutter(teeth=3.0, helix=0.5, climb=True, modes=MODES):
    return Milling(modes, Tool(), Kienzle(800e6, 0.0, 300e6, 0.0), 0.012, teeth, helix, climb)


@pytest.mark.parametrize(("helix", "climb", "speed"), [(0.5, True, 800 / 6), (0.0, False, 71.0)])
def test_it_equals_the_response_to_the_sampled_force(helix, climb, speed):
    setup, cut = cutter(helix=helix, climb=climb), Cut(speed, 4e-3, 1e-4, 3e-3)
    angle = (np.arange(2048) + 0.5) / 2048 * 2 * np.pi / 3
    lines = np.fft.rfft(-np.asarray(history(setup, cut, angle)) @ MODES.direction.T, axis=0)
    ratio = np.arange(len(lines))[:, None] * 3 * speed / MODES.frequency
    place = (
        np.fft.irfft(lines / (MODES.stiffness * (1 - ratio**2 + 2j * MODES.damping * ratio)), axis=0)
        @ MODES.direction
    )
    passing = climb * np.pi + np.linspace(0, 4e-3, 50) * np.tan(helix) / 0.006
    left = np.interp(passing, angle, place[:, 1], period=2 * np.pi / 3) * (1 if climb else -1)
    found = shake(setup, cut, EXACT)
    assert found.deflection == pytest.approx(np.linalg.norm(place, axis=1).max(), rel=0.01)
    assert found.wall_error == pytest.approx(left[np.abs(left).argmax()], rel=0.01)


def test_a_steady_force_gives_the_static_deflection():
    found = shake(cutter(teeth=4.0), Cut(100.0, 2e-3, 1e-4, 0.012), EXACT)
    pushed = (MODES.direction @ (2e-7 * np.array([300e6, -800e6, 0])) / MODES.stiffness) @ MODES.direction
    assert found.deflection == pytest.approx(np.linalg.norm(pushed), rel=0.005)
    assert found.swing < 0.005 * found.deflection


def test_the_band_holds_a_resonance_that_lies_inside_it():
    cut, band = Cut(830 / 3, 4e-3, 1e-4, 3e-3), ModeBand(np.full(2, 0.08), np.zeros(2), np.zeros(2))
    shifts = [np.array([one, other]) for one in np.linspace(0.92, 1.08, 33) for other in (0.92, 1.0, 1.08)]
    tried = np.abs(
        [shake(cutter(modes=MODES._replace(frequency=MODES.frequency * s)), cut, EXACT) for s in shifts]
    )
    assert np.abs(shake(cutter(), cut, band))[:2] == pytest.approx(tried.max(axis=0)[:2], rel=0.03)


def test_the_band_holds_its_most_damped_end_between_resonances():
    """A straight tooth strikes the mode, and the ringing that is left a tooth later cancels part of the blow."""
    mode = Modes(np.array([2885.0]), np.array([0.0144]), np.array([4e6]), np.array([[0.69, 0.72, 0]]))
    setup, cut = cutter(helix=0.0, modes=mode), Cut(130.0, 2e-4, 1.2e-4, 3.6e-3)
    angle = (np.arange(4096) + 0.5) / 4096 * 2 * np.pi / 3
    lines = np.fft.rfft(np.asarray(history(setup, cut, angle)) @ mode.direction[0])
    ratio = np.arange(len(lines)) * 3 * cut.speed / (0.98 * 2885)
    least, most = (
        np.abs(np.fft.irfft(lines / (4e6 * (1 - ratio**2 + 2j * damping * ratio)))).max()
        for damping in (0.7 * 0.0144, 1.3 * 0.0144)
    )
    found = shake(setup, cut, ModeBand(np.array([0.02]), np.array([0.3]), np.zeros(1))).deflection
    assert 1.01 * least < most <= found / np.linalg.norm(mode.direction) < 1.01 * most
