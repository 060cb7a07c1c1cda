"""Compiles formulas, and runs them on the values of a call.

A call starts in `binding.py` (for a `Program`) or `evaluator.py` (for `evaluate`). Both use
`arguments.py` to match the arguments to variables, and choose a `Compiled` (`compiled.py`), which
owns the C program. `run.py` then drives the call.

First, `run.py` converts each value to a `Column`. It uses `tables.py` for subscripted arrays, and
`membership.py` for the right operand of `in`. `text_search.py` lets pandas, polars or pyarrow
compute `in` on their own text. `type_check.py` then checks the columns' kinds against the formula.

Scalars go straight to `sy_eval`. Arrays go through `with_numpy.py` and `numpy_batch.py`, or through
`without_numpy.py` if NumPy is not installed. Both routes use `descriptors.py` to describe the
arrays to `sy_eval_arrays`. Afterwards, `nan_warning.py` warns if a NaN in a pandas column made a
reduction NaN. `scipy_callable.py` lets SciPy call a program directly.

`outputs.py` describes the outputs of a gradient or of a system of formulas. `system.py` evaluates a
`Jacobian`, and `ode_inputs.py` and `ode_function.py` evaluate an `Ode`. A `Jacobian` and an `Ode`
both use `float_call.py` when every value is a float.
"""
