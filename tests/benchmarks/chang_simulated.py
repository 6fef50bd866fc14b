"""Chang's protocols at full length with the simulated participant, as published and with options.

python -m tests.benchmarks.chang_simulated [WORD]    # only the rows that hold WORD
"""

import sys
import tempfile

from tests.support.command import run_json

NO_FREE = "--set free_trials=0"
ROWS = [
    "dual-frequency4 --refresh-hz 120",
    "dual-frequency4-low",
    "am-calibration --refresh-hz 120",
    "am-arrows --refresh-hz 120",
    "am-arrows --refresh-hz 120 --set votes=6",
    "am-arrows --refresh-hz 120 --set stimulus=high",
    "am-arrows --refresh-hz 120 --set stimulus=low",
    f"hybrid-speller --refresh-hz 120 {NO_FREE}",
    f"hybrid-speller {NO_FREE}",
    f"hybrid-speller --refresh-hz 120 --set ssvep_decoder=locked {NO_FREE}",
    f"hybrid-speller --refresh-hz 120 --set ssvep_decoder=locked --set stop_early=true {NO_FREE}",
    f"ssvep7 --refresh-hz 120 {NO_FREE}",
    f"ssvep7 {NO_FREE}",
    f"row-column-speller {NO_FREE}",
    f"row-column-speller --set stop_early=true {NO_FREE}",
    f"speller40 {NO_FREE}",
]

if __name__ == "__main__":
    for row in (row for row in ROWS if all(word in row for word in sys.argv[1:])):
        with tempfile.TemporaryDirectory() as data_dir:
            found = run_json("simulate", *row.split(), "--data-dir", data_dir)
        print(f"{row}: {found['accuracy']:.2f} of {found['selections']}", flush=True)
