"""The C grammar and the C expression behind a `Grammar` and an `Expr`."""
