"""Real signals: nearly sparse, behind nearly parallel columns, or in groups."""

from functools import partial

import numpy as np

import real_signals as real
import sparseroot as sr
from families import Family, Trial
from planted import is_recovered

SECONDS = 10  # no family may hold up the rest


def scored(name, generate, count, unit="dB", judge=None, told=False, **arguments):
    def make(seed):
        case = generate(seed, **arguments)
        system, atol = case.system(), told * case.noise
        return Trial(
            lambda: sr.solve(system, atol=atol, max_time=SECONDS),
            lambda result: judge(result.x, case.x) if judge else case.quality(result.x),
        )

    return Family(name + ", atol" * told, make, count, unit)


def has_support(x, planted):
    return np.array_equal(x != 0, planted != 0)


def lorenz_law(seed, level):
    return real.lorenz(seed // 3, level)[seed % 3]


exact = partial(scored, judge=is_recovered)

FAMILIES = [
    scored("ECG in wavelets, 30%", real.ecg, 3),
    scored("ECG in the DCT, 40%", real.ecg, 3, basis="dct", share=0.4),
    scored("ECG in wavelets, 30%, 2% noise", real.ecg, 3, told=True, level=0.02),
    scored("power law (200, 800)", real.compressible, 5),
    scored("spectrum 128²", real.spectrum, 1),
    scored("spectrum 128², 2% noise", real.spectrum, 1, level=0.02),
    scored("spectrum 128², 2% noise", real.spectrum, 1, told=True, level=0.02),
    scored("inpainting 128²", real.inpainting, 1),
    scored("inpainting 128², 2% noise", real.inpainting, 1, level=0.02),
    exact("Ricker", real.seismic, 10, level=0),
    *(scored("Ricker, 2% noise", real.seismic, 10, told=told) for told in (False, True)),
    scored("Ricker, full convolution, 2% noise", real.seismic, 10, mode="full"),
    scored("Ricker, 10% noise", real.seismic, 10, level=0.1),
    exact("overcomplete DCT", real.overcomplete_dct, 10, level=0),
    scored("overcomplete DCT, 2% noise", real.overcomplete_dct, 10),
    scored("Lorenz laws, 1% noise", lorenz_law, 12, judge=has_support, level=0.01),
    scored("Lorenz laws, 10% noise", lorenz_law, 12, judge=has_support, level=0.1),
    exact("epidemic", real.epidemic, 5),
    scored("regression (500, 10000, 20), SNR 1", real.regression, 3, "× noise"),
    scored("eight signals, one support, 5% noise", real.shared_support, 5),
    scored(
        "16 signals (100, 400, 55), 5% noise",
        partial(real.shared_support, m=100, n=400, count=55, signals=16),
        1,
    ),
    scored("quadratic (150, 200), power law", real.compressible_quadratic, 3),
    scored("phase retrieval (400, 1000), power law", real.compressible_intensities, 3),
    scored("function: Ricker, saturated, 2% noise", real.saturated_seismic, 3),
]
