"""Converts the values that a caller passes into one common type, `Column`.

`dispatch.py` looks at a value's type and chooses a reader for it. The readers are in `scalars.py`,
`from_numpy.py`, `from_pandas.py`, `from_arrow.py` (polars and pyarrow) and `containers.py` (lists,
xarray and any other array). `from_arrow.py` and `containers.py` both use `arrow_interface.py` to
read Arrow memory in place. `frames.py` finds values by name in mappings and data frames.
`libraries.py` recognises another library's types without importing that library. `like.py` goes the
other way, and converts a result to a column of pandas, polars or pyarrow.
"""
