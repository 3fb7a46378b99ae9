"""What the equations say about a result: standard errors, residuals, and what is undetermined."""
