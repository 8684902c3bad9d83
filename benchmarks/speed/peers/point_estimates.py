"""Seconds for cross-validated point estimates on the curves in an .npz: prints {peer: [one time a seed]}."""

import json
import sys
import time

import numpy as np
from skfda import FDataGrid
from skfda.preprocessing.dim_reduction import FPCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegressionCV
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

data, cores = np.load(sys.argv[1]), int(sys.argv[2])
values, labels = data["values"], data["labels"]


def logistic(folds: StratifiedKFold) -> None:
    make_pipeline(StandardScaler(), LogisticRegressionCV(cv=folds, max_iter=1000, n_jobs=cores)).fit(values, labels)


def functional(folds: StratifiedKFold) -> None:
    grid = {"fpca__n_components": [2, 3, 5, 7, 10, 15, 22, 32, 48]}
    search = GridSearchCV(make_pipeline(FPCA(), LinearDiscriminantAnalysis()), grid, cv=folds, n_jobs=cores)
    search.fit(FDataGrid(values, data["grid"]), labels)


seconds: dict[str, list[float]] = {}
for name, fit in {"LogisticRegressionCV": logistic, "scikit-fda grid search": functional}.items():
    # The first fit starts the pool of processes, and is not counted.
    for seed in [0, *map(int, sys.argv[3:])]:
        began = time.perf_counter()
        fit(StratifiedKFold(5, shuffle=True, random_state=seed))
        seconds.setdefault(name, []).append(time.perf_counter() - began)
print(json.dumps({name: times[1:] for name, times in seconds.items()}))
