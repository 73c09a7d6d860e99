"""Run as a program: one QuickFIX client with the faults of several variants, whose names have commas between them.

An exchange and a whole script for each variant would take seven times as long.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "examples"))

from faulty_clients import VARIANTS
from reference_client import argument_parser, main

if __name__ == "__main__":
    faults = tuple(VARIANTS[name] for name in sys.argv[1].split(","))
    sys.exit(main(argument_parser().parse_args(sys.argv[2:]), type("Faulty", faults, {})))
