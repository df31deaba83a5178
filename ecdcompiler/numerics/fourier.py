"""The discrete Fourier transform of vectors, in passes of radix 2, 3 and 4."""

import functools
import math

import numpy as np

from ecdcompiler.numerics.jit import jit
from ecdcompiler.numerics.vectors import load_pair, pair, store, times_i

SIZES = (24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)


@functools.cache
def plan(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The radices before the last 4, the roots of unity, and where each frequency ends up."""
    radices, left = [], size // 4
    for radix in (4, 3, 2):
        while left % radix == 0:
            radices.append(radix)
            left //= radix
    order = np.arange(size).reshape(*radices, 4).T.ravel()
    roots = np.exp(-2j * math.pi * np.arange(size) / size).astype(np.complex64)
    return np.array(radices), roots.view(np.float32), order


@jit
def transform(
    source: np.ndarray, first: int, out: np.ndarray, radices: np.ndarray, roots: np.ndarray
) -> None:
    """Σ_k exp(-2πi jk/size) source[first + k], in the plan's order, for each block of `out`."""
    total, span = len(out), len(roots) // 2
    stride = 2
    for radix in radices:
        gap = span // radix
        for k in range(gap):
            at = np.uint64(k * stride)
            one = np.uint64(1)
            w1 = pair(roots[at], roots[at + one])
            if radix == 2:
                for i in range(k, total, span):
                    a, b = load_pair(source, first + i), load_pair(source, first + i + gap)
                    store(out, i, a + b)
                    store(out, i + gap, (a - b) * w1)
                continue
            w2 = pair(roots[at + at], roots[at + at + one])
            if radix == 3:
                for i in range(k, total, span):
                    a, b = load_pair(source, first + i), load_pair(source, first + i + gap)
                    c = load_pair(source, first + i + 2 * gap)
                    middle, turn = a - 0.5 * (b + c), times_i(c - b)
                    store(out, i, a + (b + c))
                    store(out, i + gap, (middle + math.sqrt(0.75) * turn) * w1)
                    store(out, i + 2 * gap, (middle - math.sqrt(0.75) * turn) * w2)
                continue
            w3 = pair(roots[at + at + at], roots[at + at + at + one])
            for i in range(k, total, span):
                a, b = load_pair(source, first + i), load_pair(source, first + i + gap)
                c, d = (
                    load_pair(source, first + i + 2 * gap),
                    load_pair(source, first + i + 3 * gap),
                )
                store(out, i, (a + c) + (b + d))
                store(out, i + gap, ((a - c) + times_i(d - b)) * w1)
                store(out, i + 2 * gap, ((a + c) - (b + d)) * w2)
                store(out, i + 3 * gap, ((a - c) - times_i(d - b)) * w3)
        source, first, span, stride = out, 0, gap, stride * radix
    for i in range(0, total, 4):
        a, b, c, d = (
            load_pair(out, i),
            load_pair(out, i + 1),
            load_pair(out, i + 2),
            load_pair(out, i + 3),
        )
        store(out, i, (a + c) + (b + d))
        store(out, i + 1, (a - c) + times_i(d - b))
        store(out, i + 2, (a + c) - (b + d))
        store(out, i + 3, (a - c) - times_i(d - b))
