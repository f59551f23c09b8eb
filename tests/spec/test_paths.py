"""Paths as Windows writes them."""

import ntpath
from types import SimpleNamespace

import pytest

from regimevol.spec import paths


@pytest.mark.parametrize(
    ("out", "expected"), [(r"d:\desk\out", "../data/wti.csv"), (r"C:\out", "D:/desk/data/wti.csv")]
)
def test_a_path_is_relative_only_on_its_own_drive(out, expected, monkeypatch):
    monkeypatch.setattr(paths, "os", SimpleNamespace(path=ntpath, sep="\\"))
    assert paths.relocate("../data/wti.csv", r"D:\desk\specs", out) == expected
