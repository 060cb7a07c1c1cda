"""Finalizers, signals, exits, forks and cyclic pickles never crash or hang the interpreter."""

import copy
import gc
import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest
import shuntyard


def with_function(function, **options):
    grammar = shuntyard.Grammar()
    grammar.define_function("f", function, **options)
    return grammar


@pytest.mark.parametrize("rounds", [1, 2])
def test_a_finalizer_in_a_cycle_can_use_everything(rounds):
    class Owner:
        def __del__(self):
            grammar, expr, program = self.made
            seen.append((grammar.evaluate("f(1)"), str(expr), program(20.0), program([1])[0]))
            if len(seen) < rounds:
                Owner().adopt(self.made)

        def adopt(self, made):
            self.made, self.cycle = made, self

    seen, grammar = [], with_function(lambda x: x + 1)
    made = (grammar, grammar.parse("f(x)"), grammar.compile("f(x) * 2", native=True))
    Owner().adopt(made)
    del grammar, made
    gc.collect(), gc.collect()
    assert seen == [(2, "f(x)", 42, 4)] * rounds


PRELUDE = """
import shuntyard, threading, time
grammar = shuntyard.Grammar()
"""
AT_EXIT = """
class Report:
    def __del__(self):
        print(program(20.0), grammar.evaluate("f(2)"), program.expr)
grammar.define_function("f", lambda x: x + 1)
program, report = grammar.compile("f(x)"), Report()
"""
DAEMONS = """
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.05)
def loop(program):
    while True:
        program(0.0)
for body in (abs, lambda x: time.sleep(0.01) or 1):
    grammar.define_function("f", body, 1)
    for native in (True, False):
        arguments = [grammar.compile("f(x)", native=native)]
        threading.Thread(target=loop, args=arguments, daemon=True).start()
time.sleep(0.05)
import sys
sys.slow = Slow()
"""


@pytest.mark.parametrize(("script", "output"), [(AT_EXIT, "21.0 3.0 f(x)\n"), (DAEMONS, "")])
def test_exit(script, output):
    done = subprocess.run([sys.executable, "-c", PRELUDE + script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, output, "")


@pytest.mark.parametrize("where", ["callback", "observer"])
def test_an_interrupt_is_never_lost(where):
    program, hook = with_function(lambda x: x + 1).compile("f(x)"), sys.unraisablehook
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for turn in range(40):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.002 + turn * 1e-5)
                for _ in range(1000):
                    if where == "callback":
                        assert (program(np.zeros(5000)) == 1).all()
                    else:
                        assert len(shuntyard.trace("1+" * 50 + "1")) == 151
    finally:
        signal.signal(signal.SIGALRM, before)
    assert program(1) == 2 and sys.unraisablehook is hook


@pytest.mark.parametrize("depth", range(12))
def test_endless_recursion_raises(depth):
    def below(frames):
        return below(frames - 1) if frames else program(1.0)

    program = with_function(lambda x: program(x)).compile("f(x)")
    with pytest.raises(RecursionError):
        below(depth)


class Model:
    def __init__(self):
        self.gain, self.grammar = 2, with_function(self.scale, pure=True)
        self.expr = self.grammar.parse("x * f(3) + f(k)").fold({"k": 1})
        self.program = self.expr.compile()

    def scale(self, x):
        return self.gain * x


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_the_owner_of_a_callback_pickles(clone):
    model = Model()
    assert clone(model).program(1) == clone(model.program)(1) == 8
    assert str(clone(model.expr)) == "x * 6 + 2" and clone(model.grammar).evaluate("f(4)") == 8


def test_a_fork_while_another_thread_compiles():
    script = """
import os, signal, threading, shuntyard
inside, done, grammar = threading.Event(), threading.Event(), shuntyard.Grammar()
grammar.define_function("wait", lambda: inside.set() or done.wait(), pure=True)
threading.Thread(target=grammar.compile, args=["wait()"]).start()
inside.wait()
if not (child := os.fork()):
    signal.alarm(10)
    os._exit(int(shuntyard.compile("x + 1")(1.0) != 2))
done.set()
assert os.waitpid(child, 0)[1] == 0
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True)
