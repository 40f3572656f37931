"""Measures the named tables, or all of them, and saves each as it finishes."""

import argparse
import compileall
import os
import sys
import time
import traceback

# One BLAS thread for everyone, set before NumPy loads and inherited by every process.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks import page, records, tables


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TABLE", help=", ".join(tables.NAMES))
    parser.add_argument("--quick", action="store_true", help="small sizes; the page is left alone")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in tables.NAMES]:
        parser.error(f"There is no table {unknown[0]!r}: choose from {', '.join(tables.NAMES)}.")
    folder = records.QUICK if arguments.quick else records.RESULTS
    for package in ("dishopt", "agent", "coordinator"):  # as pip has done for the peers
        compileall.compile_dir(records.ROOT / package, quiet=1)
    failures = {}
    for name in arguments.names or tables.NAMES:
        print(f"\n## {name}\n", flush=True)
        try:
            began = time.perf_counter()
            record = records.setting() | {"figures": tables.load(name).measure(arguments.quick)}
            records.save(folder, name, record)
            print(page.section(name, record))
            print(f"\nIt took {time.perf_counter() - began:.0f} s.", flush=True)
        except Exception as error:
            traceback.print_exc()
            failures[name] = f"{type(error).__name__}: {error}"
    if saved := records.load(folder):
        print(f"\n{page.machines(saved)}")
    if not arguments.quick:
        page.rewrite(saved)
    for name, reason in failures.items():
        print(f"\nThe table {name} failed, and keeps its old figures. {reason}", file=sys.stderr)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
