"""Compiles formulas, and runs them on the values of a call.

A call starts in `binding.py` (for a `Program`) or `evaluator.py` (for `evaluate`). Both use
`arguments.py` to match the arguments to variables, and choose a `Compiled` (`compiled.py`), which
owns the C program. `run.py` then drives the call. It converts each value to a `Column`, with
`tables.py` for subscripted arrays and `membership.py` for the right operand of `in`, and
`type_check.py` checks the columns' kinds against the formula. `text_search.py` hands `in` on text
to the library that owns the text. Scalars go straight to `sy_eval`.
Arrays go through `with_numpy.py` and `numpy_batch.py`, or through `without_numpy.py`, which
describe them to `sy_eval_arrays` using `descriptors.py`. `scipy_callable.py` lets SciPy call a
program directly.

`outputs.py` describes the outputs of a gradient or of a system of formulas. `system.py` evaluates a
`Jacobian`, and `ode_inputs.py` and `ode_function.py` evaluate an `Ode`. Both use `float_call.py`
when every value is a float.
"""
