"""The speed that the project aims for: case, our contender, the peers, the least ratio."""

LEAST_SQUARES = ("least_squares lm", "least_squares trf")
UNCHECKED = "sparseroot, copy=False, check_finite=False"

RATIOS = [
    ("one SCBNB iteration, (500, 250, 25)", "sparseroot", ("NumPy",), 100),
    ("one SCBNB iteration, (500, 250, 25)", "sparseroot, λ = 2", ("NumPy",), 200),
    ("one MRNBK iteration, (500, 250, 25)", "sparseroot", ("NumPy",), 25),
    ("one MRNBK iteration, (500, 250, 25)", "sparseroot, λ = 2", ("NumPy",), 60),
    ("construction, (500, 250)", "sparseroot", ("one BLAS pass",), 1 / 2.5),
    ("quadratic (500, 250, 25), built", "sparseroot", LEAST_SQUARES, 200),
    ("quadratic (500, 250, 25), raw arrays", "sparseroot, copy=False", LEAST_SQUARES, 25),
    ("quadratic (500, 250, 25), raw arrays", UNCHECKED, ("NumPy thresholding",), 4),
    ("quadratic (400, 1000, 10), raw arrays", UNCHECKED, ("NumPy thresholding",), 4),
    ("quadratic (1000, 500, 50), built", "sparseroot", LEAST_SQUARES, 70),
    ("linear (1000, 4000, 100), raw arrays", "sparseroot", ("orthogonal_mp", "spgl1"), 15),
    ("partial DCT operator (4096, 16384, 300)", "sparseroot", ("spgl1",), 2.5),
    ("threads in one solve, (500, 250, 25)", "2 threads", ("1 thread",), 1.6),
    ("batch of 1,000 × (200, 100, 10)", "2 threads", ("1 thread",), 1.7),
]
