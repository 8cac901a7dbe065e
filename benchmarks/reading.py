"""Time and peak memory of `read_stocks` on the RAM Legacy file and on ten copies of it.

    python benchmarks/reading.py [FILE]

FILE defaults to ram_v441_sr.csv in $BAYES_SR_REFERENCE_DATA. Its first column must be the stock.
"""

import logging
import os
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

from bayes_sr.data.stocks.read_stocks import read_stocks


def measure(path: Path) -> tuple[int, float, float]:
    """The pairs read, the least CPU seconds of three runs, and peak megabytes allocated."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        pairs = len(read_stocks(path))
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    read_stocks(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return pairs, min(seconds), peak / 1e6


def main() -> None:
    folder = Path(os.environ.get("BAYES_SR_REFERENCE_DATA", "."))
    source = Path(sys.argv[1]) if len(sys.argv) > 1 else folder / "ram_v441_sr.csv"
    if not source.is_file():
        sys.exit(__doc__)
    logging.getLogger("bayes_sr").setLevel(logging.WARNING)
    warnings.simplefilter("ignore")
    header, *lines = source.read_text(encoding="utf-8").splitlines()
    results = []
    with tempfile.TemporaryDirectory() as scratch:
        for copies in (1, 10):
            path = Path(scratch) / f"{copies}.csv"
            rows = (f"{copy}{line}" for copy in range(copies) for line in lines)
            path.write_text("\n".join([header, *rows]), encoding="utf-8")
            results.append(measure(path))
            print("{:>2}x: {:>7,} pairs, {:.2f} s, {:.0f} MB".format(copies, *results[-1]))
    (_, seconds, memory), (_, more_seconds, more_memory) = results
    print(f"ratios: time {more_seconds / seconds:.1f}, memory {more_memory / memory:.1f}")


if __name__ == "__main__":
    main()
