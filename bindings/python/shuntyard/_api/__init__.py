"""The public classes.

A `Grammar` (`grammar.py`) parses text into an `Expr`, which compiles into a `Program` (both in
`formula.py`). A program can produce a `Gradient` (`gradient.py`), a `Jacobian` (`jacobian.py`) or
an `Ode` (`ode.py`). The code that `Gradient` and `Jacobian` share is in `derived.py`. `resolver.py`
implements `calculate`, and `trace.py` implements `trace`. The public classes hold the documentation
and the pickled state, and leave the work to `_formulas` and `_programs`.
"""
