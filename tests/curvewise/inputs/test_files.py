import hashlib

import numpy as np
import pytest
from sklearn.model_selection import cross_val_score, train_test_split

import curvewise
from curvewise import Classifier, CurvewiseError
from curvewise._inputs.paths import find_files


@pytest.fixture
def table(waves, tmp_path):
    grid, curves, labels = waves
    rows = [["sample", "kind", "age", *map(str, 400 + 10 * grid)]]
    rows += [[f"s{n}", "abc"[labels[n]], str(20 + n % 7), *map(str, curves[n])] for n in range(60)]
    rows[1][9] = "<LOD"
    (path := tmp_path / "table.csv").write_text("\n".join(map(";".join, rows)), encoding="utf-8")
    return path


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_was_read_serves_as_x(table, waves, api):
    data = curvewise.read(table, label=2, covariates="age", missing="<LOD")
    assert (data.shape, data.ids[1], data.labels[1], data.interpretation["separator"]) == ((60, 25), "s1", "b", ";")
    np.testing.assert_array_equal(np.asarray(data)[1:], waves[1][1:])
    assert cross_val_score(Classifier("lda"), data, data.labels, cv=2, error_score="raise").min() > 0.8

    classifier = Classifier("lda").fit(data)
    assert classifier.summary_["source"]["sha256"] == hashlib.sha256(table.read_bytes()).hexdigest()
    api.train("read-file", table, label="kind", covariates="age", missing="<LOD", family="lda")
    api.train("read-result", data, family="lda")
    for expected in (api.predict("read-file", data), api.predict("read-result", data)):
        np.testing.assert_allclose(classifier.predict_proba(data), expected.probabilities, atol=1e-9)
    # A path is read as the training file was.
    np.testing.assert_array_equal(classifier.predict_proba(table), classifier.predict_proba(data))

    training, new = train_test_split(data, random_state=0)
    assert Classifier("lda").fit(training).score(new, new.labels) > 0.8


def test_a_folder_or_a_list_with_a_table_of_labels(spectra, api):
    folder, sheet = spectra
    data = curvewise.read(folder, labels_file=sheet)
    assert data.labels[["s3" in name for name in data.ids].index(True)] == "class_10"
    classifier = Classifier("lda").fit(data)
    assert classifier.summary_["inputs"]["channels"][0]["unit"] == "nm"
    assert classifier.summary_["validation"]["error"] < 0.1
    summary = api.train("folder", list(folder.iterdir()), labels_file=sheet, family="lda")
    assert summary["validation"]["confusion"] == classifier.summary_["validation"]["confusion"]


def test_files_keep_the_folders_that_name_their_classes(tmp_path):
    for name in ("oils/olive/a.csv", "oils/rape/a.csv", "oils/.git/config", "oils/rape/.DS_Store"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    for paths in (tmp_path / "oils", sorted(tmp_path.glob("oils/[or]*")), sorted(tmp_path.glob("oils/*/a.csv")) * 2):
        assert [name for name, _ in find_files(paths)] == ["oils/olive/a.csv", "oils/rape/a.csv"]


def test_refusals(table, tmp_path):
    with pytest.raises(CurvewiseError, match="Did you mean 'label'"):
        curvewise.read(table, lable="kind")
    with pytest.raises(FileNotFoundError):
        curvewise.read([table, tmp_path / "absent.csv"])
    (tmp_path / "empty").mkdir()
    with pytest.raises(ValueError, match="no file of curves"):
        curvewise.read(tmp_path / "empty")
