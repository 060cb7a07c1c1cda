"""The public classes.

A `Grammar` (`grammar.py`) parses text into an `Expr`, which compiles into a `Program` (both in
`formula.py`). A program can produce a `Gradient` (`gradient.py`) or a `Jacobian` (`jacobian.py`),
which share `derived.py`, and an `Ode` (`ode.py`). `resolver.py` implements `calculate`, and
`trace.py` implements `trace`. These classes hold the documentation and the pickled state, and leave
the work to `_formulas` and `_programs`.
"""
