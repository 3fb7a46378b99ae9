"""Solves a tensor that lies on disk, and counts the bytes that the solve reads of it. Linux only.

Run as ``python bench/disk_tensor.py [--size M,N,S] [FOLDER]``. The default writes 10.2 GB into the
folder, which must be on a real disk, and deletes it afterwards.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import numpy as np

import sparseroot as sr


def bytes_read_from_disk():
    words = Path("/proc/self/io").read_text().split()
    return int(words[words.index("read_bytes:") + 1])


def evict(file):
    """From the page cache, so that what is read comes from the disk."""
    file.flush()
    os.fsync(file.fileno())
    os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def write_tensor(file, m, n, signals):
    """Returns each signal's x'A_i x / 2."""
    rng, forms = np.random.default_rng(0), np.empty((len(signals), m))
    for i in range(m):
        matrix = rng.random((n, n))
        matrix -= 0.5
        matrix *= 12**0.5  # unit variance, and much quicker to draw than a normal
        file.write(matrix.data)
        for k, x in enumerate(signals):
            support = np.flatnonzero(x)
            forms[k, i] = x[support] @ matrix[np.ix_(support, support)] @ x[support] / 2
    return forms


def report(file, m, n, s):
    signals = [sr.problems.gaussian_linear(1, n, s, rng=seed).x for seed in range(3)]
    b = np.random.default_rng(1).standard_normal((m, n))
    forms = write_tensor(file, m, n, signals)
    size = file.tell()
    print(f"(m, n, s) = {(m, n, s)}, {size / 1e9:.1f} GB on disk")
    for x, form in zip(signals, forms, strict=True):
        evict(file)
        before, start = bytes_read_from_disk(), time.perf_counter()
        A = np.memmap(file, float, "r", shape=(m, n, n))
        result = sr.solve(sr.QuadraticSystem(A, b, -form - b @ x, copy=False, check_finite=False))
        seconds, read = time.perf_counter() - start, bytes_read_from_disk() - before
        del A  # mapped pages cannot be evicted
        error = np.linalg.norm(result.x - x) / np.linalg.norm(x)
        print(
            f"  {result.status.name}, error {error:.0e}, in {seconds:.2f} s "
            f"from {read / 1e6:,.0f} MB, {read / size:.1%} of the file"
        )
    evict(file)
    start, buffer = time.perf_counter(), bytearray(1 << 24)
    file.seek(0)
    while file.readinto(buffer):
        pass
    print(f"  reading the whole file once takes {time.perf_counter() - start:.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", default=".")
    parser.add_argument("--size", default="500,1600,10", metavar="M,N,S")
    arguments = parser.parse_args()
    with tempfile.TemporaryFile(dir=arguments.folder) as file:
        report(file, *map(int, arguments.size.split(",")))


if __name__ == "__main__":
    main()
