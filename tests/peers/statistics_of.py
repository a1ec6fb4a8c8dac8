"""pandas and scipy on an experiment's tables: `PROCEDURE FOLDER` prints their statistics as JSON."""

import json
import sys

import numpy as np
import pandas as pd
from scipy import stats


def interval(values):
    return stats.ttest_1samp(values, 0).confidence_interval()


def pointing(trials):
    turn = {"low": -180, "high": 180}
    errors = trials[trials.route == "speakers"].error
    differences = [
        np.subtract.outer(
            own[own.route == "speakers"].error.to_numpy(),
            own[own.route == "headphones"].error.to_numpy(),
        ).ravel()
        for _, own in trials.groupby("listener")
    ]
    resampled = stats.bootstrap(
        [np.concatenate(differences)],
        lambda own, axis: stats.circmean(own, axis=axis, **turn),
        confidence_level=0.9,
        method="percentile",
        rng=1,
    )
    return {
        "signed_error": stats.circmean(errors, **turn),
        "unsigned_error": errors.abs().mean(),
        "spread": stats.circstd(errors, **turn),
        "low": resampled.confidence_interval.low,
        "high": resampled.confidence_interval.high,
    }


def threshold(trials):
    scored = trials[(trials.scored == 1) & (trials.route == "speakers")]
    runs = scored.groupby(["listener", "run"]).level_db.mean()
    means = runs.groupby("listener").mean()
    return {"threshold_db": means.mean(), **interval(means)._asdict()}


def rating(_):
    ratings = pd.read_csv(f"{sys.argv[2]}/ratings.csv")
    means = ratings[ratings.name == "b"].groupby("listener").rating.mean()
    return {"mean": means.mean(), **interval(means)._asdict()}


def paired(trials):
    pairs = trials.presented.str.split(" | ", regex=False, expand=True)
    share = 0.5 + np.where(trials.picked == 1, 0.5, -0.5) * trials.strength
    both = pd.concat(
        pd.DataFrame({"i": pairs[i], "j": pairs[j], "p": p})
        for i, j, p in [(1, 3, share), (3, 1, 1 - share)]
    )
    shares = both.pivot_table("p", "i", "j").fillna(0.5).clip(0.01, 0.99)
    return {"z": stats.norm.ppf(shares.loc["b"]).mean()}


def blind(trials):
    correct = int(trials.correct.sum())
    yes = (trials.answer == 1).groupby(trials.route)
    z = stats.norm.ppf((yes.sum() + 0.5) / (yes.count() + 1))
    return {
        "p": stats.binomtest(correct, len(trials), alternative="greater").pvalue,
        "d_prime": z[1] - z[0],
        **stats.binomtest(correct, len(trials)).proportion_ci()._asdict(),
    }


if __name__ == "__main__":
    table = pd.read_csv(f"{sys.argv[2]}/trials.csv")
    assert table.simulated.dtype == bool and table.simulated.all()
    print(json.dumps(globals()[sys.argv[1]](table[~table.training])))
