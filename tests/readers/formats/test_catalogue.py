"""What holds for every format of recordings: alone, among others, cut short, and with its units."""

import numpy as np
import pytest

from curvewise.engine import InputError
from tests.support.files import as_zip, read, refusal
from tests.support.recordings import FORMATS, TRACES, chemstation, xrdml

LABELS = ["ash", "ash", "elm", "elm"]
each_format = pytest.mark.parametrize("name", FORMATS)


def first_channel(reading):
    return next(iter(reading.curves.channels.values()))


def samples(name):
    write = FORMATS[name][0]
    each = [write(f"s{number}", values) for number, values in enumerate(TRACES)]
    return {
        f"{label}/{path}": content for label, own in zip(LABELS, each, strict=True) for path, content in own.items()
    }


@each_format
def test_one_sample_with_its_axis_and_units(name):
    write, grid, quantities = FORMATS[name]
    reading = read(write("s0", TRACES[0]))
    np.testing.assert_array_equal(first_channel(reading).values, TRACES[:1])
    np.testing.assert_allclose(first_channel(reading).grid, grid, atol=1e-12)
    channel = reading.interpretation.channels[0]
    assert (channel.axis, channel.unit, channel.value) == quantities


@each_format
@pytest.mark.parametrize("pack", [dict, as_zip])
def test_samples_in_class_folders(name, pack):
    reading = read(pack(samples(name)))
    np.testing.assert_array_equal(first_channel(reading).values, TRACES)
    assert (reading.curves.ids, reading.curves.labels) == (["s0", "s1", "s2", "s3"], LABELS)
    assert reading.interpretation.channels[0].unit == FORMATS[name][2][1]


@each_format
def test_samples_with_a_sheet_of_labels(name):
    files = {path.partition("/")[2]: content for path, content in samples(name).items()}
    sheet = [["file", "label"], *([f"s{number}", LABELS[number]] for number in (3, 1, 0, 2))]
    assert read(files | {"labels.csv": sheet}).curves.labels == LABELS


@each_format
@pytest.mark.parametrize("share", [0.3, 0.6, 0.9, 0.99])
def test_a_file_that_is_cut_short_is_refused_by_name(name, share):
    files = samples(name)
    path = max((path for path in files if "s2" in path and path.endswith(("1r", ".dat", ".sli"))), default=None)
    path = path or next(path for path in files if "s2" in path)
    with pytest.raises(InputError) as caught:
        read(as_zip(files | {path: files[path][: int(share * len(files[path]))]}))
    assert caught.value.code == "unreadable_file"
    assert "elm/s2" in caught.value.detail


def test_files_in_other_units_are_not_pooled():
    (seconds,) = FORMATS["andi"][0]("b", TRACES[1]).values()
    refusal({"a.ch": chemstation(TRACES[0]), "b.cdf": seconds}, "unreadable_file", "'min', 's'", "b.cdf")
    refusal({"a.ch": chemstation(TRACES[0]), "b.ch": chemstation(TRACES[1], 179, "pA")}, "unreadable_file", "pA")


@pytest.mark.parametrize("entity", ['"1 2 3"', 'SYSTEM "{path}"'])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_never_expanded(entity, encoding, tmp_path):
    (path := tmp_path / "numbers.txt").write_text("1 2 3")
    doctype = f"<!DOCTYPE xrdMeasurements [<!ENTITY e {entity.format(path=path.as_uri())}>]>"
    text = xrdml([77777]).decode().replace("\n", doctype).replace("77777", "&e;")
    refusal(text.encode(encoding), "unreadable_file", "DOCTYPE")


def test_xml_of_too_many_tags_is_refused_before_it_is_parsed():
    refusal(b"<mzML>" + b"<a>" * 20_000, "too_large", "limit", limit=2**20)
