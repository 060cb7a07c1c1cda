"""What a caller's type checker sees. `make lint` runs mypy on it."""

from typing import Any, assert_type

import numpy as np
import shuntyard
from numpy.typing import NDArray

program = shuntyard.compile("x")
assert_type(shuntyard.evaluate("x", x=1.0), float)
assert_type(shuntyard.evaluate("x", {"x": np.ones(2)}), NDArray[Any])
assert_type(shuntyard.calculate("1", integer=True), int)
assert_type(program(1), float)
assert_type(program([1, 2]), NDArray[Any])
assert_type(program.jacobian(["y"])(1), tuple[NDArray[Any], NDArray[Any]])
assert_type(program.ode({"x": "y"}).rhs(0, [1]), NDArray[np.float64])
assert_type(program.expr, shuntyard.Expr)
shuntyard.Grammar(implicit_multiplication="tight", decimal_comma=True, max_depth=9)
shuntyard.Grammar(decimal_coma=True)  # type: ignore[call-arg]
