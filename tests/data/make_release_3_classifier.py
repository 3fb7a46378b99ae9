"""Wrote release_3_classifier.pickle, with release 3: a classifier of three classes, each fitted
against the rest, some samples, and their probabilities."""

import pickle
from pathlib import Path

import numpy as np

from sparseroot.estimators import SparseClassifier

rng = np.random.default_rng(0)
X = rng.standard_normal((200, 4))
model = SparseClassifier().fit(X, np.argmax(2 * X[:, :3] + rng.gumbel(size=(200, 3)), axis=1))
stored = pickle.dumps((model, X[:10], model.predict_proba(X[:10])), protocol=4)
Path(__file__).with_name("release_3_classifier.pickle").write_bytes(stored)
