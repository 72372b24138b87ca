"""`make test-plain` really does check bounds."""

import os

import numpy as np
import pytest

from rapa_env.kernels.draws import draw_attacks


@pytest.mark.skipif(os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="only `make test-plain` checks bounds")
def test_a_write_out_of_range_raises():
    with pytest.raises(IndexError):
        draw_attacks(np.uint64(0), 0, np.zeros((2, 3)))
