"""Plain versions of the GARCH and DCC recursions, simulators, and emcee over arch's likelihood."""

import numpy as np


def variances(returns, params, backcast):
    """Each day's, and last the next day's."""
    mu, omega, a1, a2, b1, b2 = params
    path = [omega + (a1 + a2 + b1 + b2) / 2 * backcast]
    for value in np.asarray(returns).tolist():
        e = value - mu
        path.append(omega + (a1 * e * e + b1 * path[-1] if e < 0 else a2 * e * e + b2 * path[-1]))
    return np.array(path)


def log_densities(returns, params, backcast):
    h = variances(returns, params, backcast)[:-1]
    return -(np.log(2 * np.pi * h) + (returns - params[0]) ** 2 / h) / 2


def correlations(bank, market, a, b, n_fitted=None):
    """Of standardized residuals: each day's, and last the next day's."""
    z = np.column_stack([bank, market])
    target = z[:n_fitted].T @ z[:n_fitted] / len(z[:n_fitted])
    path = [target]
    for row in z:
        path.append((1 - a - b) * target + a * np.outer(row, row) + b * path[-1])
    q = np.array(path)
    return q[:, 0, 1] / np.sqrt(q[:, 0, 0] * q[:, 1, 1])


def correlation_loglik(bank, market, a, b):
    rho = correlations(bank, market, a, b)[:-1]
    distance = (bank**2 + market**2 - 2 * rho * bank * market) / (1 - rho**2)
    return -(np.log(1 - rho**2) + distance - bank**2 - market**2).sum() / 2


def simulate_returns(params, shocks):
    mu, omega, a1, a2, b1, b2 = params
    h, returns = omega / (1 - (a1 + a2 + b1 + b2) / 2), []
    for z in shocks.tolist():
        returns.append(mu + h**0.5 * z)
        h = omega + (a1 * z * z + b1 if z < 0 else a2 * z * z + b2) * h
    return np.array(returns)


def simulate_pair(days, seed, a=0.04, b=0.92):
    """Percent returns of a bank and a market, with a long-run correlation near 0.6."""
    target = q = np.array([[1, 0.6], [0.6, 1]])
    shocks = np.random.default_rng(seed).standard_normal((days, 2))
    for z in shocks:
        rho = q[0, 1] / np.sqrt(q[0, 0] * q[1, 1])
        z[0] = rho * z[1] + np.sqrt(1 - rho**2) * z[0]
        q = (1 - a - b) * target + a * np.outer(z, z) + b * q
    return (
        simulate_returns((0.03, 0.1, 0.12, 0.04, 0.89, 0.89), shocks[:, 0]),
        simulate_returns((0.03, 0.04, 0.15, 0.02, 0.885, 0.885), shocks[:, 1]),
    )


def emcee_draws(returns, fit, steps, walkers=20, burn_in=300):
    """Walker x step x (mu, omega, a1, a2, b) of the GJR posterior of percent returns."""
    import emcee
    from arch.univariate import GARCH, Normal

    process, normal, h = GARCH(o=1), Normal(), np.empty(len(returns))
    bounds = np.tile([1e-12, 1e12], (len(returns), 1))

    def log_posterior(point):
        mu, omega, a1, a2, b = point
        if min(omega, a1, a2, b) < 0 or (a1 + a2) / 2 + b >= 1:
            return -np.inf
        residuals = returns - mu
        process.compute_variance(
            np.array([omega, a2, a1 - a2, b]), residuals, h, fit.backcast, bounds
        )
        return normal.loglikelihood([], residuals, h) - point @ point / 20

    centre = np.array([*fit.params.values()][:5]) * [1, 1, 1, 1, 0.99]
    starts = centre + 0.003 * np.random.default_rng(0).random((walkers, 5))
    sampler = emcee.EnsembleSampler(walkers, 5, log_posterior)
    sampler.run_mcmc(emcee.State(starts, random_state=np.random.MT19937(0).state), steps)
    return sampler.get_chain(discard=burn_in).transpose(1, 0, 2)
