"""`anytime-sbb warm-up`."""

import argparse

from anytime_sbb.solver import warm_up


def run(options: argparse.Namespace) -> int:
    warm_up()
    print("The kernels are ready.")
    return 0
