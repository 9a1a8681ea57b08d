"""Runs the benchmark, and prints a Markdown table."""

import argparse
import os
import platform
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from benchmarks import everyday, fitting, rolling, solvers, spectral, storage
from benchmarks.measuring import HEADER

PARTS = {
    "spectral": spectral.frames,
    "projection": spectral.projections,
    "start-up": everyday.start_up,
    "sampling": everyday.sampling,
    "data": everyday.large_file,
    "history": rolling.many_series,
    "change": rolling.change,
    "fit": fitting.selection,
    "fit-growth": fitting.growth,
    "goodness": fitting.replicates,
    "memory": storage.memory,
    "reading": storage.verified_reading,
    "sweep": storage.sweep,
    "fd": solvers.finite_differences,
    "flows": solvers.other_flows,
    "six-digits": solvers.to_six_digits,
}


def machine() -> str:
    """The hardware, and the versions that the figures depend on."""
    processor = platform.machine()
    with suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text().split("model name\t: ")[1].splitlines()[0]
    packages = ("numpy", "scipy", "xarray", "pandas", "py-pde", "fipy", "pyvinecopulib")
    return (
        f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python "
        f"{platform.python_version()}; {', '.join(f'{name} {version(name)}' for name in packages)}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="scripts/benchmark",
        description="Measure speed and memory beside the alternatives, on an idle machine.",
        epilog="parts:\n" + "\n".join(f"  {name:12}{f.__doc__}" for name, f in PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="the parts to run (all)")
    parser.add_argument("--plot", metavar="OUT.png", help="draw the work-precision plot as well")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"unknown part {unknown[0]!r}; choose from {', '.join(PARTS)}")
    print(machine(), HEADER, sep="\n\n", flush=True)
    for name in arguments.parts or PARTS:
        for row in PARTS[name]():
            print(row, flush=True)
    if arguments.plot:
        solvers.draw(arguments.plot)


main()
