"""The drop-ins for scipy.optimize."""
