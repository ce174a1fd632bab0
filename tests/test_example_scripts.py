import re
import runpy
from pathlib import Path

import jax
import pytest

import chatterwise

SCRIPTS = Path(__file__).parents[1] / "examples" / "scripts"


@pytest.fixture(autouse=True)
def quick_compiles():
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", False)


def test_the_gradient_script_prints_slopes_that_obey_the_scaling_law(capsys):
    runpy.run_path(str(SCRIPTS / "gradient.py"))
    slopes = {name: float(slope) for name, slope in re.findall(r"  (.+): (\S+) %", capsys.readouterr().out)}
    assert slopes["stiffness"] == -slopes["kn11"] > 0.5  # only their ratio counts


def test_the_optax_script_deepens_the_cut_up_to_the_roughness(capsys):
    runpy.run_path(str(SCRIPTS / "tool_geometry.py"))
    first, *_, last = (
        [float(x) for x in re.findall(r"-?\d+\.\d+", line)] for line in capsys.readouterr().out.splitlines()
    )
    assert last[2] > 2 * first[2]
    assert last[0] == pytest.approx(
        0.2**2 / (32 * 2.5e-3), rel=0.06
    )  # the least radius that gives the finish


def test_the_designed_cut_has_the_wanted_limit_overlap_and_force_when_checked(capsys):
    runpy.run_path(str(SCRIPTS / "design_a_test.py"))
    lead, feed, wear, *_ = re.findall(r"\d+\.\d+", capsys.readouterr().out.splitlines()[-1])
    settings = {"tool.lead_angle": float(lead), "tool.flank_wear": f"{wear} mm"}
    job = chatterwise.load_job(SCRIPTS / "tool-post.toml", settings)
    cut = chatterwise.check(job, depth="2.5 mm", feed=f"{feed} mm").to_dict()
    assert cut["limit_mm"] == pytest.approx(2.5, rel=0.005)
    assert cut["overlap_factors"] == pytest.approx([0.92], abs=0.001)
    assert cut["force_n"]["passive"] == pytest.approx(800, rel=0.005)
