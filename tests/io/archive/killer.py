"""Starts real writers and kills each at a seeded moment: python killer.py FOLDER < cases.json.

The writers are forks of this process, so that each costs no imports. It prints, for each case,
the frames that the writer reported finished before it died.
"""

import gc
import json
import os
import random
import signal
import sys
import time
from pathlib import Path

import evolve
from evolve.io.archive.writing import Writer

WRITES_PER_FRAME = 11
STRIDE = 37  # writes between two seeds' moments: a prime, so that they fall on every kind of write
OVERSHOOT = 15  # a writer waits this many writes past its moment, so it never escapes the kill


def write(case, path, pipe, moment):
    put, finish, count = Writer._put, Writer.write, 0

    def reporting_put(*arguments):
        nonlocal count
        count += 1
        if count == moment:
            os.write(pipe, b"now\n")
        if count == moment + OVERSHOOT:
            time.sleep(60)
        return put(*arguments)

    def reporting_write(self, record, *arguments):
        finish(self, record, *arguments)
        os.write(pipe, b"%d\n" % record)

    Writer._put, Writer.write = reporting_put, reporting_write
    if not moment:
        os.write(pipe, b"now\n")
    solve(case, store=path, overwrite=True)
    time.sleep(60)


def solve(case, **more):
    source = Path(case["source"]) if case["source"].endswith(".csv") else case["source"]
    return evolve.solve(source, case["times"], **case["settings"], **more)


def kill(case, path, seed):
    rng = random.Random(seed)
    early = seed % 7 == 0  # while the file is being laid out
    moment = 0 if early else 1 + STRIDE * seed % (WRITES_PER_FRAME * len(case["times"]))
    reader, writer = os.pipe()
    if not (pid := os.fork()):
        try:
            write(case, path, writer, moment)
        finally:
            os._exit(1)
    os.close(writer)
    with os.fdopen(reader) as lines:
        reported = []
        while (line := lines.readline()) not in ("now\n", ""):
            reported.append(line)
        time.sleep(rng.uniform(0, 0.06 if early else 0.001))
        os.kill(pid, signal.SIGKILL)
        assert os.WTERMSIG(os.waitpid(pid, 0)[1]) == signal.SIGKILL
        return [int(line) for line in reported + lines.readlines()]


if __name__ == "__main__":
    folder, cases = Path(sys.argv[1]), json.load(sys.stdin)
    solve(cases[0], store=folder / "warm.h5").close()
    gc.freeze()  # or each fork would copy every page
    print(json.dumps([kill(case, folder / f"{seed}.h5", seed) for seed, case in enumerate(cases)]))
