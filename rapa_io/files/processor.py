"""Loading Polars only on a processor that can run it."""

import importlib
import warnings


def load_polars() -> None:
    """Import Polars, or say what to install if this processor is too old for it.

    Polars itself only warns, and then dies of an illegal instruction. So each package that uses it calls
    this first.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message="Missing required CPU features", category=RuntimeWarning)
        try:
            importlib.import_module("polars")
        except RuntimeWarning as warning:
            raise ImportError(
                "Reading files needs Polars, whose usual build uses instructions that this processor lacks, "
                'such as AVX2. Install its build for older processors with `pip install "polars[rtcompat]"`.'
            ) from warning
