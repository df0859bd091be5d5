"""Where the fit stops: on clean functions beside SciPy's AAA, and on noisy ones against the clean curve."""

import argparse
import warnings

import numpy as np
import random_functions

import pqraaa


def clean(seeds):
    extra = []
    for seed in seeds:
        case = random_functions.case(seed)
        values = case.function(case.z)
        if (theirs := random_functions.scipy_terms(case.z, values, case.rtol)) is None:
            continue
        r = pqraaa.fit(case.z, values, rtol=case.rtol)
        extra.append(r.n_terms - theirs if r.report.converged else np.inf)
        if extra[-1] > 3:
            print(f"  seed {seed}, {case.kind} at {case.rtol:.0e}: {r} against {theirs} terms")
    extra = np.array(extra)
    print(
        f"SciPy converges on {len(extra)} of {len(seeds)} clean functions, and pqraaa on {np.isfinite(extra).sum()} of "
        f"those: with {extra[np.isfinite(extra)].mean():+.1f} terms on average, and over 3 more on {(extra > 3).sum()}."
    )


def noisy(seeds):
    errors, warned = [], []
    for seed in seeds:
        case, values, level = random_functions.noisy(seed)
        r = pqraaa.fit(case.z, values, rtol=case.rtol)
        errors.append(random_functions.error_between(r, case.z, case.function) / level)
        warned.append(any(type(found) is not pqraaa.ConvergenceWarning for found in pqraaa.advice.findings(r)))
        if errors[-1] > 10 and not warned[-1]:
            print(f"  seed {seed}, {case.kind} with noise {level:.0e}: {r} is off by {errors[-1]:.0f} times that")
    far = np.array(errors) > 10
    print(
        f"On {len(seeds)} noisy ones, the error between the samples has a median of {np.median(errors):.1f} times the "
        f"noise. It is over 10 times on {far.sum()}, of which {(far & warned).sum()} warn of the grid or of a pole."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=3000)
    first = parser.parse_args().first_seed
    warnings.simplefilter("ignore", pqraaa.FitWarning)
    clean(range(first, first + 600))
    noisy(range(first, first + 300))
