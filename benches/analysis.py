"""Times `dog-iu analyze --out` on simulated bags of the 16-camera rigs, and its peak memory.

Run it on a quiet machine, with DOG_IU_BIN naming the folder of a release build's executables.
It needs GNU time, and about 600 MB of temporary space.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

SHORT, LONG, HOUR = 2_000, 20_000, 36_000
REPEATS = 3


def measure(dog_iu: Path, rig: str, rounds: int) -> tuple[float, float, float]:
    """The bag's size in MB, and the analysis's median seconds and peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        bag, out, peak = (Path(folder, name) for name in ["bag", "out", "peak"])
        record = ["simulate", rig, "--set", f"round.horizon={rounds}", "--record", str(bag)]
        subprocess.run([dog_iu, *record], stdout=subprocess.DEVNULL, check=True)
        # A child's own peak would start from this interpreter's, so a small program starts it.
        analyze = ["time", "-f", "%M", "-o", peak, dog_iu, "analyze", bag, "--out", out]
        times, peaks = [], []
        for _ in range(REPEATS):
            start = time.perf_counter()
            subprocess.run([str(part) for part in analyze], stdout=subprocess.DEVNULL, check=True)
            times.append(time.perf_counter() - start)
            peaks.append(int(peak.read_text()) * 1024 / 1e6)
        return sum(path.stat().st_size for path in bag.iterdir()) / 1e6, median(times), max(peaks)


def main() -> None:
    dog_iu = Path(os.environ["DOG_IU_BIN"], "dog-iu")
    print(f"{'rig':<12}{'rounds':>8}{'bag MB':>8}{'time s':>8}{'peak MB':>9}")
    for rig in ["coverage", "information"]:
        seconds, peaks = {}, {}
        for rounds in [SHORT, LONG, HOUR]:
            size, seconds[rounds], peaks[rounds] = measure(dog_iu, rig, rounds)
            print(f"{rig:<12}{rounds:>8}{size:>8.0f}{seconds[rounds]:>8.2f}{peaks[rounds]:>9.1f}")
        print(
            f"{rig}: {LONG // SHORT} times the rounds take {seconds[LONG] / seconds[SHORT]:.1f} "
            f"times as long and {peaks[LONG] / peaks[SHORT]:.2f} times the memory; "
            f"an hour at 10 Hz is analysed {3600 / seconds[HOUR]:.0f} times faster than it ran"
        )


if __name__ == "__main__":
    main()
