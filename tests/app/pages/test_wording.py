import pytest

from curvewise.app.pages.questions import question_of
from curvewise.app.pages.results import with_decimal_commas
from curvewise.engine import InputError, Settings
from curvewise.reporting.wording import plain, preprocessing
from tests.support.pages import prose


@pytest.mark.parametrize(
    ("detail", "shown"),
    [
        ("Name one as `label`.", "Name one as label."),
        ("Send a `labels_file`.", "Send a Spreadsheet of labels."),
        ("/name: It must be 1 to 64 letters.", "name: It must be 1 to 64 letters."),
        ("There is no dataset 'x'. GET /v1/datasets lists them.", "There is no dataset “x”."),
        ("The model's label 'a `b` /c: <i>' isn't known.", "The model's label “a `b` /c: <i>” isn't known."),
        ("It is m/z: 1/2.", "It is m/z: 1/2."),
    ],
)
def test_a_message_loses_its_notation_but_not_the_users_text(detail, shown):
    assert prose(plain(detail)) == shown
    assert "<i>" not in plain(detail)


def test_a_refusal_with_no_known_answers_offers_only_the_fields_that_it_names():
    question = question_of(InputError("unreadable_file", "Set `encoding`, or `separator=tab`."))
    assert [field.name for field in question.fields] == ["separator", "encoding"]
    assert question_of(InputError("unreadable_file", "It has no label.")) is None


def test_preprocessing_reads_as_a_phrase():
    settings = Settings(preprocess=[{"kind": "crop", "start": 900}, "snv", {"kind": "derivative", "order": 2}])
    assert preprocessing(settings) == "crop (start 900), then SNV, then second derivative"


def test_the_table_for_decimal_commas_keeps_ids_and_labels():
    table = 'id,label,p_a,outlier_p\r\n1.10,"Öl; kalt",0.25,1.5e-07\r\n'
    assert with_decimal_commas(table) == 'id;label;p_a;outlier_p\r\n1.10;"Öl; kalt";0,25;1,5e-07\r\n'
