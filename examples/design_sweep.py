"""How strongly to couple, and how far to displace: the error of one ECD over g and α.

Run it again after a stop, or with more values, and it computes only the points that are new.
"""

import math

import ecdcompiler as ecd

device = ecd.load_device("device1").replace(qubit={"t1_us": 200, "t2_us": 100})
table = ecd.sweep(
    [ecd.ECD(math.sqrt(2 * math.pi))],
    device,
    {"coupling_mhz": [4, 6.329, 10], "alpha": [10, 18, 30, 50, 80, 120]},
    output="design_sweep.csv",
    progress=lambda task, done: print(f"\r{task}: {done:.0%}", end="", flush=True),
)
print(f"\n{table}")
table.plot().savefig("design_sweep.png", dpi=130)
