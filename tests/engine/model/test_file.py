import io
import json
import zipfile
from contextlib import suppress

import numpy as np
import pytest

from curvewise import engine
from curvewise.engine.model.file import FORMAT
from tests.support.waves import curve_set, fitted, waves

CURVES = curve_set(*waves(24))


@pytest.fixture(scope="module")
def model():
    return fitted(CURVES, "auto")


@pytest.fixture(scope="module")
def arrays(model):
    return dict(np.load(io.BytesIO(engine.encode_model(model)), allow_pickle=False))


def packed(arrays, save=np.savez):
    save(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def described(arrays, change):
    change(description := json.loads(arrays["model"].tobytes()))
    return packed(arrays | {"model": np.frombuffer(json.dumps(description).encode(), np.uint8)})


def features_of_shape(model):
    posterior = next(member["posterior"] for member in model["members"] if member["family"] == "shape")
    return posterior.get("parts", [posterior])[0]["features"]


def refusal(data, **limits):
    with pytest.raises(engine.InputError) as caught:
        engine.decode_model(data, **limits)
    return caught.value.code


def test_a_decoded_model_has_the_same_bytes_and_answers(model):
    decoded = engine.decode_model(data := engine.encode_model(model))
    assert engine.encode_model(decoded) == data
    for field, value in vars(engine.predict(model, CURVES)).items():
        assert np.array_equal(getattr(engine.predict(decoded, CURVES), field), value)


def test_what_is_not_a_model_is_refused(model, arrays):
    data = engine.encode_model(model)
    pickled = packed(arrays | {"a0": np.array([{}])})
    nested = packed({"model": np.frombuffer(b"[" * 100_000, np.uint8)})
    for bad in (b"", b"id,label", data[: len(data) // 2], packed({"x": np.ones(3)}), pickled, nested):
        assert refusal(bad) == "invalid_model"


def test_what_no_answer_could_be_made_from_is_refused(arrays):
    assert refusal(described(arrays, lambda tree: tree["model"]["classes"].__setitem__(0, 10**30))) == "invalid_model"


def test_a_newer_format_is_told_apart(arrays):
    assert refusal(described(arrays, lambda tree: tree.update(format=FORMAT + 1))) == "newer_format"


def test_sizes_are_checked_before_anything_is_unpacked():
    assert refusal(packed({"model": np.zeros(10**6)}, np.savez_compressed), max_bytes=10**5) == "too_large"
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive, archive.open("model.npy", "w") as entry:
        np.lib.format.write_array_header_1_0(entry, {"descr": "<f8", "fortran_order": False, "shape": (10**14,)})
    assert refusal(buffer.getvalue()) == "invalid_model"


@pytest.mark.parametrize(
    "change",
    [
        lambda model: model["classes"].pop(),
        lambda model: model["members"].pop(),
        lambda model: model.update(temperature=0),
        lambda model: model["members"][0].update(family="oracle"),
        lambda model: features_of_shape(model)["measures"]["signals"]["panel"].update(length=10**6),
        lambda model: features_of_shape(model).update(n_covariates=2),
    ],
)
def test_an_inconsistent_description_is_refused(arrays, change):
    assert refusal(described(arrays, lambda tree: change(tree["model"]))) == "invalid_model"


def test_a_model_with_any_array_cut_short_or_out_of_range_is_refused_or_still_answers(arrays):
    for name, array in arrays.items():
        for damaged in [array[..., :-1], array[:0], *([array + 10**6] if array.dtype == np.int64 else [])]:
            # A shortened grid is a valid model, which then refuses curves of the old length.
            with suppress(engine.InputError):
                decoded = engine.decode_model(packed(arrays | {name: damaged}))
                assert np.isfinite(engine.predict(decoded, CURVES).probabilities).all()
