"""The experiments of "On a stochastic column-block Bregman method for nonlinear systems".

`plan` says what to run, `experiments` runs one instance, and `run` runs them all. `tables`,
`figures` and `findings` present the outcomes, and `report` puts those together.
"""
