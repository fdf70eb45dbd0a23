"""Speed, as ratios to a yardstick that is timed in the same run. Name groups to run only those.

Each other module here is a group, whose `rows()` yields what it measures.
"""

import sys
from importlib import import_module
from pathlib import Path

from measure import yardstick

GROUPS = sorted({path.stem for path in Path(__file__).parent.glob("*.py")} - {"run", "measure"})

if __name__ == "__main__":
    print(f"One dgtsv call of 1280 rows takes {yardstick() * 1e6:.1f} µs here.")
    print("Ratios to it differ about twofold between machines.")
    for name in sys.argv[1:] or GROUPS:
        for what, value, most in import_module(name).rows():
            verdict = ""
            if most is not None:
                verdict = f"at most {most:g}: {'met' if value <= most else 'MISSED'}"
            print(f"{what:60}{value:10.3g}   {verdict}", flush=True)
