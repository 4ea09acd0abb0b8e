"""LIBSVM files are told from tables, and are read or refused."""

import gzip

import pytest

import plgd


def test_limits_count_what_is_unpacked_and_the_nonzeros(read, monkeypatch):
    wide = "1 1000000:1\n0 3:1\n" * 300
    assert read(wide).features.nnz == 600
    monkeypatch.setattr("plgd._core.limits.MAX_NONZEROS", 599)
    with pytest.raises(plgd.InputError, match="limit of 599 non-zeros"):
        read(wide)
    monkeypatch.setattr("plgd._core.limits.MAX_DATA_BYTES", 1000)
    with pytest.raises(plgd.InputError, match="unpacks to past the limit"):
        read(gzip.compress(wide.encode()))
