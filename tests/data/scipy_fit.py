"""Writes scipy_fit.csv: counts from a Ross-Macdonald run and SciPy's fit to them.

It shares nothing with the library. Run it from this folder.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, optimize, stats

Vector = NDArray[np.float64]
WEEKS: Vector = 7.0 * np.arange(41)
TESTED: float = 2000.0


def weekly_infections(biting: float, recovery: float) -> Vector:
    def change(_: float, x: Vector) -> list[float]:
        infection = 5 * biting * 0.1 * x[1] * (1 - x[0])
        mosquitoes = biting * 0.5 * x[0] * (np.exp(-1) - x[1]) - 0.1 * x[1]
        return [infection - recovery * x[0], mosquitoes, infection]

    run = integrate.solve_ivp(change, (0, WEEKS[-1]), [0.01, 0, 0], "DOP853", WEEKS, rtol=1e-12, atol=1e-14)
    return TESTED * np.diff(run.y[2])


def main() -> None:
    counts = np.random.default_rng(1).poisson(weekly_infections(0.25, 0.01))

    def loss(logs: Vector) -> float:
        return -float(stats.poisson.logpmf(counts, weekly_infections(*np.exp(logs))).sum())

    best = optimize.minimize(loss, np.log([0.3, 0.02]), method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-11})

    def profile_excess(log_biting: float) -> float:
        inner = optimize.minimize_scalar(lambda r: loss(np.array([log_biting, r])), bracket=(best.x[1] - 0.1, best.x[1] + 0.1))
        return float(2 * (inner.fun - best.fun) - stats.chi2.ppf(0.95, 1))

    ends = [np.exp(optimize.brentq(profile_excess, best.x[0], best.x[0] + side)) for side in (-0.1, 0.1)]
    rows = [*zip(("biting_rate", "recovery_rate"), np.exp(best.x)), ("log_likelihood", -best.fun)]
    rows += [*zip(("biting_lower", "biting_upper"), ends), *(("count", n) for n in counts)]
    with open("scipy_fit.csv", "w", encoding="utf-8") as file:
        file.writelines(f"{name},{value:.10g}\n" for name, value in rows)


if __name__ == "__main__":
    main()
