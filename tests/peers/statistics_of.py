"""Computes an experiment's statistics with pandas and scipy, independently of aurig.

`statistics_of.py PROCEDURE FOLDER` reads the CSV tables of the report in FOLDER, and
prints the statistics as JSON.
"""

import json
import sys

import numpy as np
import pandas as pd
from scipy import stats


def mean_interval(values):
    """The 95 % confidence interval of the mean, from Student's t."""
    return stats.ttest_1samp(values, 0).confidence_interval()


def by_listeners(trials):
    """Two one-sided t tests on the listeners' mean differences, with a bound of 7°."""
    means = trials.groupby(["route", "listener"]).error.agg(
        lambda errors: stats.circmean(errors, low=-180, high=180)
    )
    differences = means["speakers"] - means["headphones"]
    interval = stats.ttest_1samp(differences, 0).confidence_interval(0.9)
    above = stats.ttest_1samp(differences, -7, alternative="greater")
    below = stats.ttest_1samp(differences, 7, alternative="less")
    errors = mean_interval(means["speakers"])
    return {
        "equivalence": {
            "listeners_mean": differences.mean(),
            "listeners_low": interval.low,
            "listeners_high": interval.high,
            "equivalent_by_listeners": bool(max(above.pvalue, below.pvalue) < 0.05),
        },
        "errors": {
            "listeners_mean": means["speakers"].mean(),
            "listeners_low": errors.low,
            "listeners_high": errors.high,
        },
    }


def pointing(trials):
    in_degrees = {"low": -180, "high": 180}
    errors = trials[trials.route == "speakers"].error
    differences = [
        np.subtract.outer(
            of_listener[of_listener.route == "speakers"].error.to_numpy(),
            of_listener[of_listener.route == "headphones"].error.to_numpy(),
        ).ravel()
        for _, of_listener in trials.groupby("listener")
    ]
    resampled = stats.bootstrap(
        [np.concatenate(differences)],
        lambda sample, axis: stats.circmean(sample, axis=axis, **in_degrees),
        confidence_level=0.9,
        method="percentile",
        rng=1,
    )
    return {
        "signed_error": stats.circmean(errors, **in_degrees),
        "unsigned_error": errors.abs().mean(),
        "spread": stats.circstd(errors, **in_degrees),
        "low": resampled.confidence_interval.low,
        "high": resampled.confidence_interval.high,
        **by_listeners(trials),
    }


def threshold(trials):
    scored = trials[trials.scored == 1]
    runs = scored.groupby(["route", "listener", "run"]).level_db.mean()
    means = runs.groupby(["route", "listener"]).mean()
    real = means["speakers"]
    interval = stats.ttest_rel(real, means["headphones"]).confidence_interval(0.9)
    return {
        "threshold_db": real.mean(),
        **mean_interval(real)._asdict(),
        "listeners_low": interval.low,
        "listeners_high": interval.high,
    }


def rating(_trials):
    """The mean rating of the condition b. Ratings are in a separate table."""
    ratings = pd.read_csv(f"{sys.argv[2]}/ratings.csv")
    means = ratings[ratings.name == "b"].groupby("listener").rating.mean()
    return {"mean": means.mean(), **mean_interval(means)._asdict()}


def paired(trials):
    """Thurstone's scale value of the condition b."""
    pairs = trials.presented.str.split(" | ", regex=False, expand=True)
    share = 0.5 + np.where(trials.picked == 1, 0.5, -0.5) * trials.strength
    both = pd.concat(
        pd.DataFrame({"i": pairs[i], "j": pairs[j], "p": p})
        for i, j, p in [(1, 3, share), (3, 1, 1 - share)]
    )
    shares = both.pivot_table("p", "i", "j").fillna(0.5).clip(0.01, 0.99)
    return {"z": stats.norm.ppf(shares.loc["b"]).mean()}


def blind(trials):
    """Whether listeners tell the routes apart: a binomial test, and d'."""
    correct = int(trials.correct.sum())
    yes = (trials.answer == 1).groupby(trials.route)
    z = stats.norm.ppf((yes.sum() + 0.5) / (yes.count() + 1))
    return {
        "p": stats.binomtest(correct, len(trials), alternative="greater").pvalue,
        "d_prime": z[1] - z[0],
        **stats.binomtest(correct, len(trials)).proportion_ci()._asdict(),
    }


PROCEDURES = {
    "pointing": pointing,
    "threshold": threshold,
    "rating": rating,
    "paired": paired,
    "blind": blind,
}

if __name__ == "__main__":
    table = pd.read_csv(f"{sys.argv[2]}/trials.csv")
    assert table.simulated.dtype == bool and table.simulated.all()
    statistics = PROCEDURES[sys.argv[1]]
    print(json.dumps(statistics(table[~table.training])))
