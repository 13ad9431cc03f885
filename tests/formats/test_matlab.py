"""The MATLAB reader against SciPy, and against files that ask for more than they should."""

import struct
import sys
import tracemalloc
import zlib

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from phonomark._formats.audio import read_recording
from phonomark._formats.channels.arrays import BLOCK_SAMPLES
from phonomark._formats.matlab import flattened, read_matlab
from phonomark._model.errors import FileError
from tests.formats.samples import cell_array, save_matlab_73, thumps


def element(kind, data, order="<"):
    return struct.pack(f"{order}II", kind, len(data)) + data + bytes(-len(data) % 8)


def array_head(array_class, shape, name, order="<"):
    parts = (6, struct.pack(f"{order}II", array_class, 0)), (5, struct.pack(f"{order}2i", *shape)), (1, name)
    return b"".join(element(*part, order) for part in parts)


def level_5(*elements, order="<"):
    return b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(f"{order}2H", 0x100, 0x4D49) + b"".join(elements)


def refusal_and_peak_mb(path):
    tracemalloc.start()
    try:
        with pytest.raises(FileError) as refusal:
            read_recording(path)
        return refusal.value.cause, tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("version", ["6", "7", "7.3"])
def test_values_are_those_that_were_saved(tmp_path, version):
    generator = np.random.default_rng(0)
    numbers = {kind: generator.integers(0, 100, (70, 3)).astype(kind) for kind in ("i1", "u2", "i4", "u8", "f4", "f8")}
    numbers["long"] = generator.integers(0, 9, (2, BLOCK_SAMPLES + 7)).astype("i2")
    variables = {**numbers, "s": {"word": "cœur", "cells": cell_array([(1.5, "a"), (2.5, "b")]), "last": numbers["f8"]}}
    if version == "7.3":
        save_matlab_73(tmp_path / "a.mat", **variables)
    else:
        variables = {"z": np.array([1j]), "sparse": sparse.eye(3), **variables}
        savemat(tmp_path / "a.mat", variables, do_compression=version == "7")
    values = dict(flattened(read_matlab(tmp_path / "a.mat")))
    for name, saved in {**numbers, "s.last": numbers["f8"]}.items():
        vectors = [vector.values() for vector in values[name].vectors()]
        np.testing.assert_array_equal(vectors, saved if name == "long" else saved.T)
    assert (values["s.word"], values["s.cells{2}"].values(), values["s.cells{3}"]) == ("cœur", 2.5, "a")
    assert values.get("z") is values.get("sparse") is None


def test_big_endian(tmp_path):
    body = array_head(6, (1, 2), b"x", ">") + element(9, struct.pack(">2d", 1.5, -2), ">")
    (tmp_path / "a.mat").write_bytes(level_5(element(14, body, ">"), order=">"))
    assert read_matlab(tmp_path / "a.mat")["x"].values().tolist() == [1.5, -2]


def test_a_compressed_signal_that_is_too_long_is_refused_before_it_is_unpacked(tmp_path):
    count = 8_000_000
    head = array_head(6, (1, count), b"pcg") + struct.pack("<II", 9, 8 * count)
    packed = zlib.compress(struct.pack("<II", 14, len(head) + 8 * count) + head + bytes(8 * count), 1)
    rate = element(14, array_head(6, (1, 1), b"fs") + element(9, struct.pack("<d", 1000)))
    (tmp_path / "a.mat").write_bytes(level_5(rate, struct.pack("<II", 15, len(packed)) + packed))
    cause, peak_mb = refusal_and_peak_mb(tmp_path / "a.mat")
    assert ("limit of 2 hours" in cause, peak_mb < 20) == (True, True)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (array_head(1, (2**30, 2), b"c"), "limit of 250,000 cells"),
        (array_head(2, (2**30, 2), b"s") + element(5, b"\x20\0\0\0") + element(1, b""), "limit of 250,000 cells"),
        (array_head(6, (2**30, 2), b"x") + element(9, bytes(8)), "damaged"),
        (array_head(6, (1, 1), b"x") + element(14, bytes(8)), "damaged"),
    ],
    ids=["cells", "structs", "numbers", "wrong type"],
)
def test_sizes_are_checked_before_memory_is_taken(tmp_path, body, cause):
    (tmp_path / "a.mat").write_bytes(level_5(element(14, body)))
    found, peak_mb = refusal_and_peak_mb(tmp_path / "a.mat")
    assert (cause in found, peak_mb < 5) == (True, True)


@pytest.mark.parametrize("damage", ["cut", "flipped"])
def test_damage_to_compressed_samples_is_noticed(tmp_path, damage):
    path = tmp_path / "a.mat"
    savemat(path, {"fs": 4000, "pcg": np.random.default_rng(0).normal(size=30_000)}, do_compression=True)
    data = bytearray(path.read_bytes())
    data[-500] ^= 1
    path.write_bytes(data[:-600] if damage == "cut" else data)
    with pytest.raises(FileError, match="damaged or cut short"):
        read_recording(path)


def test_version_73_reads_nothing_outside_its_file_and_nothing_too_long(tmp_path):
    other = save_matlab_73(tmp_path / "other.mat", pcg=thumps())
    path = save_matlab_73(tmp_path / "a.mat", fs=4000.0)
    with h5py.File(path, "r+") as file:
        file["linked"] = h5py.ExternalLink(str(other), "pcg")
        file.create_dataset("outside", (1000, 1), "u1", external=[(str(other), 0, 1000)])
    with pytest.raises(FileError, match="save the samples as a plain array"):
        read_recording(path)
    with h5py.File(path, "r+") as file:
        file.create_dataset("pcg", (10**10, 1), "f8", chunks=(1000, 1))
    cause, peak_mb = refusal_and_peak_mb(path)
    assert ("limit of 2 hours" in cause, peak_mb < 20) == (True, True)


def test_version_73_without_h5py_names_the_extra(tmp_path, monkeypatch):
    path = save_matlab_73(tmp_path / "a.mat", pcg=thumps(), fs=4000.0)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(FileError, match="the extra “matlab”"):
        read_recording(path)
