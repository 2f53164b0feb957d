"""Slow, plain calculations on SciPy's distributions that share no code with the package."""

import numpy as np
from scipy import integrate, optimize, special, stats

STANDARD = {
    "weibull": stats.gumbel_l,
    "lognormal": stats.norm,
    "loglogistic": stats.logistic,
    "frechet": stats.gumbel_r,
}


def loglik(data, mu, sigma, dist="weibull"):
    y = np.log(data.time.to_numpy(float))
    z = (y - mu) / sigma
    with np.errstate(all="ignore"):
        failing, surviving = STANDARD[dist].logpdf(z) - np.log(sigma) - y, STANDARD[dist].logsf(z)
    return max(np.where(data.status == 1, failing, surviving).sum(), -1e100)


def mle(data, dist="weibull"):
    y = np.log(data.time)
    found = optimize.minimize(
        lambda p: -loglik(data, p[0], np.exp(p[1]), dist),
        [y.max(), np.log(y.std())],
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-13},
    )
    return found.x[0], np.exp(found.x[1]), -found.fun


def location(target, value, sigma, dist="weibull"):
    """The mu at which a target of B10, R(50), scale or mean has this value."""
    law = STANDARD[dist]
    if target == "R(50)":
        return np.log(50) - sigma * law.isf(value)
    if target == "mean":
        factors = {"weibull": special.gamma(1 + sigma), "lognormal": np.exp(sigma**2 / 2)}
        return np.log(value / factors[dist])
    return np.log(value) - sigma * (law.ppf(0.1) if target == "B10" else 0)


def signed_root_size(data, target, value, dist="weibull"):
    mu, sigma, top = mle(data, dist)

    def drop(free):
        if target == "shape":
            return top - loglik(data, mu + free, 1 / value, dist)
        other = sigma * np.exp(free)
        return top - loglik(data, location(target, value, other, dist), other, dist)

    found = optimize.minimize_scalar(drop, bounds=(-2, 2), options={"xatol": 1e-9})
    return np.sqrt(2 * found.fun)


def flat_posterior_below(data, target, value):
    """P(target <= value) under a prior flat in mu and ln sigma, by a double integral."""
    mu, sigma, top = mle(data)
    y, failed = np.log(data.time.to_numpy(float)), data.status.to_numpy() == 1

    def mass(log_sigma, end):
        s = np.exp(log_sigma)
        edge = min(end(s), y.max() + 40 * s)
        grid = np.linspace(min(edge, y.max() - 6 * s), edge, 4001)
        z = (y[:, None] - grid) / s
        with np.errstate(over="ignore"):
            logs = (z - log_sigma - y[:, None])[failed].sum(0) - np.exp(z).sum(0)
        return integrate.simpson(np.exp(logs - top), x=grid)

    def over(start, stop, end):
        return integrate.quad(mass, start, stop, (end,), limit=200, points=[start + 1e-9])[0]

    least, most = np.log(sigma) - 4, np.log(sigma) + 1 + 25 / (failed.sum() - 1)
    whole = over(least, most, lambda s: np.inf)
    if target == "shape":
        return over(-np.log(value), most, lambda s: np.inf) / whole
    with np.errstate(all="ignore"):
        return over(least, most, lambda s: max(location(target, value, s), -1e300)) / whole


def johnson_ranks(data):
    """Times and adjusted ranks of the failures."""
    ordered = data.sort_values(["time", "status"], ascending=[True, False])
    n, rank, points = len(data), 0.0, []
    for place, row in enumerate(ordered.itertuples()):
        if row.status:
            rank += (n + 1 - rank) / (1 + n - place)
            points.append((row.time, rank))
    return np.array(points).T
