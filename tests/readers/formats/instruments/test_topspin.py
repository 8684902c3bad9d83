from pathlib import Path

import numpy as np
import pytest

from tests.support.files import choices, read, refusal, sole
from tests.support.needs import library
from tests.support.recordings import TRACES, topspin


def assert_agrees(experiment):
    nmrglue = library("nmrglue")
    parameters, values = nmrglue.bruker.read_pdata(str(experiment / "pdata" / "1"), scale_data=True)
    files = {path.relative_to(experiment).as_posix(): path for path in experiment.rglob("*") if path.is_file()}
    ours = sole(read({name: path.read_bytes() for name, path in files.items()}))
    np.testing.assert_array_equal(ours.values[0], values)
    procs = parameters["procs"]
    centre = procs["OFFSET"] * procs["SF"] - procs["SW_p"] / 2
    axis = nmrglue.fileiobase.unit_conversion(len(values), False, procs["SW_p"], procs["SF"], centre)
    np.testing.assert_allclose(ours.grid, axis.ppm_scale(), atol=1e-9)


def test_it_agrees_with_nmrglue_on_the_file_that_it_ships():
    assert_agrees(Path(library("nmrglue").__file__).parent / "fileio" / "tests" / "bruker_test_data" / "1")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("is_big_endian", "is_double"), [(False, False), (True, False), (False, True)])
def test_it_agrees_with_nmrglue_on_files_that_it_wrote(is_big_endian, is_double, tmp_path):
    procs = {"BYTORDP": int(is_big_endian), "DTYPP": 2 * is_double, "NC_proc": 3, "OFFSET": 9.5, "SF": 400.1}
    procs |= {"SI": 30, "SW_p": 4000.0, "XDIM": 0, "_comments": [], "_coreheader": ["##TITLE= Parameter file"]}
    (folder := tmp_path / "pdata" / "1").mkdir(parents=True)
    storage = {"big": is_big_endian, "isfloat": is_double, "write_procs": True, "pdata_folder": False}
    library("nmrglue").bruker.write_pdata(str(folder), {"procs": procs}, TRACES[0], overwrite=True, **storage)
    assert_agrees(tmp_path)


def test_experiments_of_several_kinds_need_settling():
    files = {}
    for name, values in zip("ab", TRACES, strict=False):
        files |= topspin(values, name) | topspin(-values, name, 11, "13C", "zgpg30")
    assert choices(files) == [("value", "1H zg30"), ("value", "13C zgpg30")]
    reading = read(files, value=["13C"])
    assert (reading.curves.ids, sole(reading).values.tolist()) == (["a", "b"], (-TRACES[:2]).tolist())


def test_the_experiments_of_one_data_set_go_by_their_numbers():
    assert read(topspin(TRACES[0], number=2) | topspin(TRACES[1], number=10)).curves.ids == ["2", "10"]


def test_an_experiment_that_was_not_processed():
    files = {name: content for name, content in topspin(TRACES[0]).items() if "pdata" not in name}
    refusal(files, "unreadable_file", "Process the experiment")
    reading = read(files | topspin(TRACES[1], "other"))
    assert (reading.curves.ids, "sample/10/fid" in reading.warnings[0].detail) == (["other"], True)
