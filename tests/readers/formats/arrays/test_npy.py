import io

import numpy as np
import pytest

from tests.support.arrays import npy, npz
from tests.support.files import (
    GRID,
    IDS,
    LABELS,
    VALUES,
    as_zip,
    assert_clean,
    codes,
    in_rows,
    read,
    refusal,
)


def test_records_are_a_table():
    header, *rows = in_rows()
    fields = [(str(name), "U9" if index < 2 else float) for index, name in enumerate(header)]
    assert_clean(read(npy(np.array(list(map(tuple, rows)), fields))))


def test_one_npy_for_each_spectrum_is_a_folder_and_not_an_npz():
    files = {f"{LABELS[n]}/{IDS[n]}.npy": npy(np.column_stack([GRID, VALUES[n]])) for n in range(8)}
    assert read(as_zip(files)).curves.labels == sorted(LABELS)
    assert_clean(
        read(as_zip({f"{name}.npy": npy(row) for name, row in zip(IDS, VALUES, strict=True)})), None, IDS, None
    )


def test_pickles_are_never_opened():
    class Trap:
        def __reduce__(self):
            return pytest.fail, ("The pickle was opened.",)

    refusal(npy(np.array([Trap()])), "unreadable_file", "astype")
    assert "skipped_variables" in codes(read(npz({"X": VALUES, "y": np.array([Trap()] * 8)})))


def test_an_array_larger_than_its_file():
    np.lib.format.write_array_header_1_0(
        file := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    refusal(file.getvalue(), "unreadable_file", "incomplete")
