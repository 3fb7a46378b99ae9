"""The iteration counts and seconds in the paper's four tables."""

from __future__ import annotations

import math
from typing import NamedTuple

from sparseroot._reproduce.plan import Case

HARDWARE = "MATLAB R2021a on an Intel Core i9-13900HX"


class Published(NamedTuple):
    iterations: float
    seconds: float


# A method that is left out took more than 1000 iterations.
_TABLES: dict[Case, dict[str, tuple[int, float]]] = {
    Case("Gaussian", 200, 100, 10): {
        "NBK": (681, 0.7661),
        "MRNBK": (354, 0.3887),
        "SCBNB": (137, 0.4892),
    },
    Case("Gaussian", 300, 150, 10): {"SCBNB": (155, 2.1753)},
    Case("Gaussian", 400, 200, 10): {"SCBNB": (446, 14.0919)},
    Case("Gaussian", 500, 250, 10): {"SCBNB": (593, 36.0715)},
    Case("Gaussian", 200, 100, 5): {
        "NBK": (490, 0.5538),
        "MRNBK": (399, 0.4397),
        "SCBNB": (97, 0.3469),
    },
    Case("Gaussian", 300, 150, 5): {
        "NBK": (511, 3.1988),
        "MRNBK": (294, 1.9988),
        "SCBNB": (126, 1.7529),
    },
    Case("Gaussian", 400, 200, 5): {
        "NBK": (741, 15.7613),
        "MRNBK": (604, 14.0252),
        "SCBNB": (250, 8.0981),
    },
    Case("Gaussian", 500, 250, 5): {"MRNBK": (672, 29.4431), "SCBNB": (413, 28.0365)},
    Case("DCT", 200, 100, 10): {
        "NBK": (460, 0.5380),
        "MRNBK": (358, 0.4106),
        "SCBNB": (117, 0.4383),
    },
    Case("DCT", 300, 150, 10): {
        "NBK": (888, 5.5576),
        "MRNBK": (769, 4.7639),
        "SCBNB": (261, 3.7346),
    },
    Case("DCT", 400, 200, 10): {"SCBNB": (454, 14.2869)},
    Case("DCT", 500, 250, 10): {"SCBNB": (475, 29.1530)},
    Case("DCT", 200, 100, 5): {
        "NBK": (118, 0.1420),
        "rNBK": (660, 0.7446),
        "MRNBK": (92, 0.1061),
        "rMRNBK": (363, 0.3971),
        "SCBNB": (53, 0.2132),
    },
    Case("DCT", 300, 150, 5): {"NBK": (819, 5.2926), "SCBNB": (180, 2.5549)},
    Case("DCT", 400, 200, 5): {
        "NBK": (542, 10.8815),
        "MRNBK": (388, 9.0115),
        "SCBNB": (229, 7.2557),
    },
    Case("DCT", 500, 250, 5): {"NBK": (846, 35.9033), "SCBNB": (296, 17.9961)},
}


def published(case: Case, method: str) -> Published:
    """The paper's figures, which are infinite where it prints "--"."""
    return Published(*_TABLES[case].get(method, (math.inf, math.inf)))
