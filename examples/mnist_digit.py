"""Recovers an MNIST digit from the paper's 2000 noisy measurements and saves the picture.

Usage: python examples/mnist_digit.py [PICTURE.png]
"""

import sys

from matplotlib.figure import Figure

import sparseroot as sr
from sparseroot import plots, problems


def main(path: str = "mnist_digit.png") -> None:
    digit = problems.mnist_digits(4)[3]
    problem = problems.image_problem(digit)
    system = problem.system()
    results = {
        "SCBNB": sr.solve(system, sr.SCBNB(lam=1.0), max_iter=1000),
        "Auto": sr.solve(system),
    }

    figure = Figure(figsize=(8, 3), layout="constrained")
    original, *others = figure.subplots(1, 3)
    plots.plot_image(digit, title="original", ax=original)
    for ax, (name, result) in zip(others, results.items(), strict=True):
        plots.plot_image(result.x.reshape(digit.shape), original=digit, title=name, ax=ax)
        print(f"{name}: {problems.psnr(problem.x, result.x):.1f} dB in {result.time:.2f} s")
    figure.savefig(path)
    print(f"saved {path}")


if __name__ == "__main__":
    main(*sys.argv[1:])
