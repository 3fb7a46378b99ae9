"""Draws the MRI and seismic examples side by side, as the README shows them.

Usage: python examples/real_signals_figure.py [PICTURE.png]
"""

import sys

from matplotlib.figure import Figure

import mri
import seismic


def main(path: str = "signals.png") -> None:
    figure = Figure(figsize=(10, 2.5), layout="constrained")
    *panels, last = figure.subplots(1, 3, width_ratios=[1, 1, 2.6])
    images = mri.recover()
    for ax, name in zip(panels, ("zero-filled", "sparseroot"), strict=True):
        ax.imshow(images[name], cmap="gray", vmin=0, vmax=1)
        ax.set_title(mri.caption(name, images), fontsize="medium")
        ax.set_axis_off()
    seismic.draw(last, *seismic.recover())
    figure.savefig(path, dpi=90)
    print(f"saved {path}")


if __name__ == "__main__":
    main(*sys.argv[1:])
