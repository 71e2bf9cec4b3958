"""Text columns, gaps and test rows, against scikit-learn's encoder and imputer."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.datasets import dump_svmlight_file
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import log_loss
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import gradcode_cli as gc
from gradcode_cli.base import limits
from gradcode_cli.inputs.data_sets import read_data
from gradcode_cli.maths.training.data import held_out

L2 = 0.1


def passengers(rows, seed):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "PassengerId": np.arange(rows) + 1,
            "Survived": rng.choice(["no", "yes"], rows),
            "Pclass": rng.integers(1, 4, rows),
            "Passenger": [f'Braund {i}, Mr. "Owen"' for i in range(rows)],
            "Sex": rng.choice(["male", "female"], rows),
            "Age": np.where(rng.random(rows) < 0.2, np.nan, rng.integers(1, 70, rows) + 5.0 * seed),
            "Ticket": [f"A/5 {i}" if i % 4 == 0 else str(17000 + i) for i in range(rows)],
            "Fare": rng.exponential(30, rows).round(2),
            "Embarked": rng.choice(["S", "C", f"port {seed}", None], rows),
            "Booked": pd.Timestamp("1912") + pd.to_timedelta(rng.integers(60, size=rows), "D"),
        }
    )


TRAIN, TEST = passengers(150, 0), passengers(40, 1)


def prepared(train, test, numeric=("Age", "Fare")):
    """Return both sets of rows as scikit-learn prepares them, with an intercept."""
    columns = make_column_transformer(
        (SimpleImputer(), list(numeric)),
        (OneHotEncoder(handle_unknown="ignore"), ["Pclass", "Sex", "Embarked"]),
        sparse_threshold=0,
    )
    steps = make_pipeline(columns, StandardScaler()).fit(train)
    return [np.c_[steps.transform(rows), np.ones(len(rows))] for rows in (train, test)]


def trained(model="logistic", **data):
    config = {"measure": "training", "model": model, "l2": L2, "iterations": 400, "trials": 1}
    config |= {"code": "uncoded", "k": 2, "s": 1, "delta": 0, "decoder": "one-step"}
    return gc.sweep(config | {"data": {"name": "file", **data}}, out=None, jobs=1).iloc[-1]


def read(path="d.csv", target="Survived", **keys):
    notices = []
    return read_data(Path(path), target, notices.append, **keys), " ".join(notices)


@pytest.mark.parametrize("test", ["t.csv", "t.parquet", 0.2])
def test_the_optimum_and_the_test_loss_are_scikit_learn_s(test):
    TRAIN.to_csv("d.csv", index=False, na_rep="?")
    TEST.iloc[:, :0:-1].to_csv("t.csv", sep=";", decimal=",")
    TEST.drop(columns="Ticket").to_parquet("t.parquet")
    held = held_out(len(TRAIN), 0.2)
    train, unseen = (TRAIN[~held], TRAIN[held]) if test == 0.2 else (TRAIN, TEST)
    x, x_test = prepared(train, unseen)
    fit = LogisticRegression(C=1 / (L2 * len(x)), fit_intercept=False, tol=1e-12, max_iter=1000)
    fit.fit(x, train.Survived)
    optimum = log_loss(train.Survived, fit.predict_proba(x)) + L2 * np.sum(fit.coef_**2) / 2

    last = trained(path="d.csv", target="Survived", categorical=["Pclass"], test=test)
    assert last.loss_mean - last.excess_mean == pytest.approx(optimum, abs=1e-10)
    expected = log_loss(unseen.Survived, fit.predict_proba(x_test))
    assert last.test_loss_mean == pytest.approx(expected, abs=1e-6)
    assert last.test_accuracy_mean == pytest.approx(fit.score(x_test, unseen.Survived))


def test_rows_with_no_target_are_left_out_before_anything_is_learned():
    TRAIN.to_csv("d.csv", index=False)
    known = TRAIN.dropna(subset="Age")
    x, _ = prepared(known, known, ["Fare"])
    theta = Ridge(L2 * len(x), fit_intercept=False).fit(x, known.Age).coef_
    optimum = (np.mean((x @ theta - known.Age) ** 2) + L2 * theta @ theta) / 2
    last = trained("least-squares", path="d.csv", target="Age", categorical=3, drop="[2, Ticket]")
    assert last.loss_mean - last.excess_mean == pytest.approx(optimum, rel=1e-10)
    assert "categorical=[3]" in last.data and "drop=[2, Ticket]" in last.data


def test_one_notice_says_what_was_done_and_the_features_stay_sparse():
    TRAIN.to_csv("d.csv", index=False)
    data, notices = read()
    assert sparse.issparse(data.features) and data.features.shape == (150, 9)
    assert notices.count("d.csv") == 1 and f"{TRAIN.Age.isna().sum()} gaps, in 'Age'" in notices
    assert "names or dates: 'Passenger', 'Ticket', 'Booked'" in notices


def test_census_files_as_uci_ships_them():
    rows = "39, State-gov, <=50K\n50, ?, >50K\n38, Private, <=50K\n38, Private, >50K\n" * 2
    Path("d.csv").write_text(rows + "\n")
    Path("t.csv").write_text("|1x3 Cross validator\n25, Private, >50K.\n?, Army, >50K.\n\n")
    data, notices = read(target=None, test=Path("t.csv"))
    assert data.features[:2].toarray().tolist() == [[39, 0, 0, 1], [50, 1, 0, 0]]
    assert data.test[0].toarray().tolist() == [[25, 0, 1, 0], [41.25, 0, 0, 0]]
    assert data.test[1].tolist() == [1, 1] and "no training row has, in column 2" in notices


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TEST.drop(columns="Fare").to_csv(), "it lacks 'Fare'"),
        (TEST.drop(columns="Survived").to_csv(), "it lacks 'Survived'"),
        (TEST.iloc[:, 1:].to_csv(header=False, index=False), "do not line up"),
        (TEST.assign(Survived="maybe").to_csv(), "row 2, .* the classes 'no' and 'yes'"),
        (TEST.assign(Survived=1).to_csv(), "the classes 'no' and 'yes'"),
        (TEST.assign(Fare="free").to_csv(), r"row 2, column 9 \('Fare'\) is text"),
        ("1 1:2\n0 2:1\n", "LIBSVM"),
    ],
)
def test_a_test_file_that_does_not_fit_is_refused(content, words):
    TRAIN.to_csv("d.csv", index=False)
    Path("t.csv").write_text(content)
    with pytest.raises(gc.InputError, match=rf"t\.csv: .*{words}"):
        read(test=Path("t.csv"))


def test_the_test_rows_are_part_of_the_digest():
    TRAIN.to_csv("d.csv")
    TEST.to_csv("t.csv")
    TEST[1:].to_csv("u.csv")
    assert (
        len({read(test=test)[0].digest for test in (None, 0.2, *map(Path, ("t.csv", "u.csv")))})
        == 4
    )


@pytest.mark.parametrize("zero_based", [True, False])
@pytest.mark.parametrize("kept", [[0, 1], [1, 2], [0, 1, 2, 3, 4]])
def test_libsvm_test_rows_get_the_training_file_s_features(zero_based, kept):
    x, y = np.random.default_rng(0).normal(size=(6, 5)).round(3), np.array([1, -1] * 3)
    unseen = x * np.isin(np.arange(5), kept)
    dump_svmlight_file(x[:, :3], y, "d.svm", zero_based=zero_based)
    dump_svmlight_file(unseen, -y, "t.svm", zero_based=zero_based)
    data, notices = read("d.svm", None, test=Path("t.svm"))
    assert np.array_equal(data.test[0].toarray(), unseen[:, :3])
    assert np.array_equal(data.test[1], -y) and ("left out" in notices) == (4 in kept)


def test_too_many_categories_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "CATEGORIES", 100)
    TRAIN.to_csv("d.csv")
    with pytest.raises(gc.InputError, match=r"limit of 100; .*`drop`.*'Ticket'"):
        read(categorical=["Ticket"])


def test_a_row_of_totals_is_no_category():
    Path("d.csv").write_text("kind,a,y\n" + "M,1,2\nF,2,1\n" * 3 + "Total,9,9\n")
    with pytest.raises(gc.InputError, match="'Total' only sums up"):
        read(target="y")
