#!/usr/bin/python3
"""The paper's comparison of classifiers, on features that `pmuedge-lab train --export` writes. Needs Debian's python3-sklearn."""

import argparse
import pathlib
import re
import subprocess
import tempfile
import warnings

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.tree import DecisionTreeClassifier


class Clusters(ClassifierMixin, BaseEstimator):
    """K-means with a cluster for each class. A cluster takes the commonest label in it."""

    def fit(self, values, labels):
        self.classes_ = np.unique(labels)
        self.means_ = KMeans(len(self.classes_), n_init=10, random_state=0).fit(values)
        self.labels_ = pd.Series(labels).groupby(self.means_.labels_).agg(lambda some: some.mode()[0])
        return self

    def predict(self, values):
        return self.labels_[self.means_.predict(values)].to_numpy()


def scaled(model):
    """Sizes span three decades, which a tree does not mind and the others do."""
    return make_pipeline(FunctionTransformer(np.arcsinh), StandardScaler(), model)


def network(*layers):
    return scaled(MLPClassifier(layers, learning_rate_init=0.01, max_iter=150, random_state=0))


def accuracies(lab, options):
    """Our tree's accuracy and each rival's, by 10-fold cross-validation on the same events."""
    with tempfile.TemporaryDirectory() as folder:
        export = pathlib.Path(folder, "features.csv")
        command = [lab, "train", "--out", export.with_name("tree.json"), "--export", export, *options]
        said = subprocess.run(command, capture_output=True, text=True, check=True, timeout=3600).stdout
        events = pd.read_csv(export)
    leaves, ours = re.search(r"(\d+) leaves, ([\d.]+) % right", said).groups()
    raw = events.filter(regex="^raw_")
    features = events.drop(columns=["label", *raw.columns])
    rivals = {
        "scikit-learn's tree, as many leaves": (DecisionTreeClassifier(max_leaf_nodes=int(leaves), random_state=0), features),
        "scikit-learn's tree, 100 leaves": (DecisionTreeClassifier(max_leaf_nodes=100, random_state=0), features),
        "network, no hidden layer": (network(), features),
        "network, 10-100-10": (network(10, 100, 10), features),
        "network, 10, on the raw voltage": (network(10), raw),
        "k-means": (scaled(Clusters()), features),
    }
    column = {"events": f"{len(events)}", "our tree": f"{ours} % ({leaves} leaves)"}
    folds = StratifiedKFold(10, shuffle=True, random_state=0)
    for name, (model, values) in rivals.items():
        scores = cross_val_score(model, values.to_numpy(), events.label.to_numpy(), cv=folds, error_score="raise")
        column[name] = f"{100 * scores.mean():.1f} %"
    return column


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lab", help="the pmuedge-lab executable")
    parser.add_argument("--sites", default="200", help="generated sites, 30 events each")
    parser.add_argument("--labels", help="use these labelled events instead")
    args = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)
    source = ["--labels", args.labels] if args.labels else ["--sites", args.sites]
    ours = accuracies(args.lab, source)
    papers = accuracies(args.lab, [*source, "--paper"])
    print(pd.DataFrame({"our features": ours, "the paper's features": papers}).to_string())


if __name__ == "__main__":
    main()
