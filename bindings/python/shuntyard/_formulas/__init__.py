"""Wraps the C objects behind a `Grammar` and an `Expr`.

`builder.py` owns a mutable C grammar and applies changes to it, with help from `functions.py` for
Python callbacks and from `scanner.py` for custom scanners. `rules.py` wraps a builder as an
immutable snapshot, and records the changes so that a grammar can be pickled. `parsed.py` owns a C
expression that was parsed with such a snapshot, and caches the facts about it that evaluation
needs.
"""
