"""Runs one compiled formula over the blocks of a Dask array, on worker processes."""

import dask.array
import numpy as np
import shuntyard
from distributed import Client, LocalCluster


def main() -> None:
    # Dask pickles the program as source text, and each worker compiles it again.
    distance = shuntyard.compile("sqrt(x^2 + y^2)")
    steps = dask.array.arange(100_000, chunks=25_000)
    cluster = LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster):
        lengths = dask.array.map_blocks(distance, 3 * steps, 4 * steps, dtype=np.float64)
        print(lengths.sum().compute())


if __name__ == "__main__":
    main()
