"""Benchmarks and reproductions. Run one as `python -m studies.NAME` from the checkout."""

import os

# Every comparison is on one thread. BLAS reads these when NumPy is first imported.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_name, "1")
