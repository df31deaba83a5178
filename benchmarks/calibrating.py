"""How long Device 1's table to 50,176 photons takes, from the spectrum and from an out-and-back.

    python benchmarks/calibrating.py

Exits with 1 if a target is missed.
"""

import sys

from timing import Table, uncached_seconds

import ecdcompiler as ecd

if __name__ == "__main__":
    table = Table()
    ecd.calibrate("device3", method="out-and-back", max_photons=25)  # loads the compiled code
    spectral = uncached_seconds(lambda: ecd.calibrate("device1"))
    table.row("The spectral table, with its branches and safe range", spectral, "s", 5)
    played = uncached_seconds(lambda: ecd.calibrate("device1", method="out-and-back"))
    table.row("The numerical out-and-back", played, "s", 180)
    sys.exit(table.missed)
