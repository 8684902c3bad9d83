import pytest

from curvewise.engine import Settings
from curvewise.reporting.wording import plain, preprocessing
from tests.support.pages import prose


@pytest.mark.parametrize(
    ("detail", "shown"),
    [
        ("Name one as `label`.", "Name one as Class column."),
        ("Name the `position` column, or set `where`.", "Name the Position column, or set Filter."),
        ("Use the family `one_class`.", "Use the family test of authenticity."),
        ("Choose one, or with curl write -F file=@curves.csv.", "Choose one."),
        ("Raise `sampler.draws`.", "Raise the Python setting sampler.draws."),
        ("Send a `labels_file`.", "Send a Spreadsheet of labels."),
        ("/name: It must be 1 to 64 letters.", "Name: It must be 1 to 64 letters."),
        ("There is no dataset 'x'. GET /v1/datasets lists them.", "There is no dataset “x”."),
        ("The model's label 'a `b` /c: <i>' isn't known.", "The model's label “a `b` /c: <i>” isn't known."),
        ("It is m/z: 1/2.", "It is m/z: 1/2."),
    ],
)
def test_a_message_loses_its_notation_but_not_the_users_text(detail, shown):
    assert prose(plain(detail)) == shown
    assert "<i>" not in plain(detail)


def test_preprocessing_reads_as_a_phrase():
    settings = Settings(preprocess=[{"kind": "crop", "start": 900}, "snv", {"kind": "derivative", "order": 2}])
    assert preprocessing(settings) == "keeping positions from 900, then SNV, then second derivative"
