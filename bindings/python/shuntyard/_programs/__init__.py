"""Compiled formulas: how a call finds its values, and how they reach the library."""
