"""What a specialist would run on a measurement model. None is told the sparsity or λ."""

import numpy as np
from scipy import optimize, sparse, special


def maximum_likelihood(A, y, noise, x=None):
    """By Fisher scoring. Returns x, its deviance up to a constant, and the means."""
    is_count = noise == "poisson"

    def deviance(z):
        return 2 * ((np.exp(z) if is_count else np.logaddexp(0, z)).sum() - y @ z)

    x = np.zeros(A.shape[1]) if x is None else x
    level = deviance(A @ x)
    for _ in range(40):
        means = (np.exp if is_count else special.expit)(A @ x)
        variances = means if is_count else means * (1 - means)
        step = np.linalg.solve(A.T * variances @ A + 1e-10 * np.eye(len(x)), (y - means) @ A)
        while not (reached := deviance(A @ (x + step))) <= level + 1e-9:
            step /= 2
        x, gain, level = x + step, level - reached, reached
        if gain < 1e-6:
            break
    return x, level, (np.exp if is_count else special.expit)(A @ x)


def forward_selection(A, y, noise, screened_from=None):
    """Score tests choose the columns, and the extended BIC their number."""
    m, n, squares = len(y), screened_from or A.shape[1], A**2
    chosen, values, best = [], np.zeros(0), (np.inf, [], None)
    while len(chosen) <= len(best[1]) + 3:
        values, level, means = maximum_likelihood(A[:, chosen], y, noise, values)
        ways = (
            special.gammaln(n + 1) - special.gammaln([len(chosen) + 1, n - len(chosen) + 1]).sum()
        )
        if (criterion := level + len(chosen) * np.log(m) + 2 * ways) < best[0]:
            best = criterion, list(chosen), values
        variances = means if noise == "poisson" else means * (1 - means)
        scores = ((y - means) @ A) ** 2 / (variances @ squares)
        scores[chosen] = 0
        chosen, values = [*chosen, scores.argmax()], np.append(values, 0)
    x = np.zeros(A.shape[1])
    x[best[1]] = best[2]
    return x


def abess(A, y, noise):
    from abess.linear import LogisticRegression, PoissonRegression

    model = PoissonRegression if noise == "poisson" else LogisticRegression
    return model(fit_intercept=False).fit(A, y).coef_


def skglm(A, y, noise):
    """A lasso at about the weight that noise alone would pass, thinned by forward selection."""
    from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

    m, n = A.shape
    is_count = noise == "poisson"
    weight = (y.mean() ** 0.5 if is_count else 0.4) * (2 * np.log(n) / m) ** 0.5
    model = GeneralizedLinearEstimator(
        datafits.Poisson() if is_count else datafits.Logistic(),
        penalties.L1(0.7 * weight),
        solvers.ProxNewton(fit_intercept=False, tol=1e-4),
    )
    x = np.ravel(model.fit(np.asfortranarray(A), y).coef_)
    used = np.flatnonzero(x)
    x[used] = forward_selection(A[:, used], y, noise, n) if len(used) > 4 else x[used]
    return x


def linear_programme(A, lower, upper):
    """The least ℓ1 norm within the intervals. Signs alone are given a margin."""
    if not np.any(np.isfinite(walls := np.append(lower, upper)) & (walls != 0)):
        lower, upper = lower + 1, upper - 1
    split = optimize.LinearConstraint(sparse.csr_array(np.hstack([A, -A])), lower, upper)
    parts = optimize.milp(np.ones(2 * A.shape[1]), constraints=split).x
    return np.subtract(*np.split(parts, 2))
