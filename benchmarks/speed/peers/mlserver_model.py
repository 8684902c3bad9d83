"""Write an MLServer repository, in the current folder, that serves a logistic regression on the curves in an .npz."""

import json
import sys
from pathlib import Path

import joblib
import numpy as np
from sklearn.linear_model import LogisticRegression

data = np.load(sys.argv[1])
joblib.dump(LogisticRegression(max_iter=20_000).fit(data["values"], data["labels"]), "model.joblib")
model = {"name": "peer", "implementation": "mlserver_sklearn.SKLearnModel", "parameters": {"uri": "model.joblib"}}
Path("model-settings.json").write_text(json.dumps(model))
