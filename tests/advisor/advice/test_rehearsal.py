import threading

import pytest

import chatterwise
from chatterwise.advisor.advice import rehearsal
from chatterwise.advisor.advice.next_cut import fall_back
from chatterwise.advisor.runtime.kernels import Kernel
from tests.oracles.jobs import EXAMPLES

SHAFT = EXAMPLES / "stainless-shaft.toml"


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(rehearsal, "threads", lambda: 2)


def test_a_rehearsal_calls_only_programs_that_the_advice_needs(monkeypatch):
    called, call = set(), Kernel.__call__

    def noted(kernel, *arguments, **static):
        called.add((kernel.function.__name__, *static.items()))
        return call(kernel, *arguments, **static)

    monkeypatch.setattr(Kernel, "__call__", noted)
    with rehearsal.rehearsed(chatterwise.load_job(SHAFT)):
        pass
    rehearsed = set(called)
    called.clear()
    assert fall_back(chatterwise.advise(chatterwise.load_job(SHAFT)).cut)
    assert {("_roots",), ("_margins", ("ultrasonic", False))} < rehearsed < called


def test_a_rehearsal_that_fails_is_silent_and_leaves_no_thread(monkeypatch):
    heard = []
    monkeypatch.setattr(threading, "excepthook", heard.append)
    monkeypatch.setattr(Kernel, "__call__", lambda *_, **__: 1 / 0)
    before = set(threading.enumerate())
    with rehearsal.rehearsed(chatterwise.load_job(SHAFT)):
        pass
    assert not heard
    assert set(threading.enumerate()) <= before
