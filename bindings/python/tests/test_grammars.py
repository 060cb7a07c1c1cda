"""Grammars with Python callables."""

import gc
import math
import weakref

import numpy as np
import pytest
from shuntyard import Error, Grammar, Status


def test_definitions_and_options():
    grammar = Grammar(implicit_multiplication="tight", ignore_case=True)
    grammar.define_function("scale", lambda x, by=10: x * by)
    grammar.define_function("count", lambda *args: len(args), pure=True)
    grammar.define_function("logaddexp", np.logaddexp)
    grammar.define_function("root", "sqrt", 1)
    grammar.remove("%", "infix")
    grammar.define_operator("%", "postfix", 150, lambda x: x / 100)
    grammar.define_constant("k", 4)
    assert grammar.evaluate("SCALE(1) + scale(1, 2) + count(k, k) + 8/2root(k) + 50%") == 16.5
    assert grammar.evaluate("logaddexp(0, 0)") == math.log(2)


def test_refusals():
    grammar = Grammar()
    with pytest.raises(Error) as caught:
        grammar.define_operator("%", "postfix", 150)
    assert (caught.value.status, caught.value.span) == (Status.INVALID_DEFINITION, None)
    for change in (
        lambda: grammar.define_operator("@", "infix_left", 2**32 + 5),
        lambda: grammar.define_operator("@", "infix", 5),
        lambda: grammar.set_options(max_depth=-1),
        lambda: grammar.set_options(decimal_comma=True, colour=True),
    ):
        with pytest.raises(ValueError):
            change()
    assert grammar.evaluate("max(7 % 4, 1)") == 3


@pytest.mark.parametrize("native", [False, True])
def test_a_callbacks_exception_reaches_the_caller(native):
    calls = []

    def invert(x):
        calls.append(x)
        return 1 / x

    grammar = Grammar()
    grammar.define_function("invert", invert)
    grammar.define_function("text", lambda: "1")
    program = grammar.compile("invert(x) > 0", native=native)
    for x in (0, [1, 0, 2]):
        with pytest.raises(ZeroDivisionError):
            program(x)
    assert calls == [0, 1, 0] and program(2) == 1
    with pytest.raises(TypeError, match="a callback's result must be a real number"):
        grammar.evaluate("text()")


def test_a_callback_lives_as_long_as_its_programs():
    grammar = Grammar()

    def double(x):
        return 2 * x

    grammar.define_function("f", double)
    program, alive = grammar.parse("f(x)").fold().compile(), weakref.ref(double)
    grammar.define_function("f", "neg", 1)
    del grammar, double
    gc.collect()
    assert program(4) == 8
    del program
    gc.collect()
    assert alive() is None
