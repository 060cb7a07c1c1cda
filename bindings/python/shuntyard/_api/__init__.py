"""Grammars, and the expressions that they parse."""
