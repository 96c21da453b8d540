import pytest

from tests.study import Study


def test_jpms_stored_row_and_that_without_volumes(tmp_path, us_tables):
    study, sql = Study(tmp_path), "FROM liquidity WHERE date = '2006-12-29' AND bank = 'JPM'"
    row = study.us("liquidity", ["2006-10-01"]).frame(sql).iloc[0]
    measures = ["amihud", "turnover", "hui_heubel", "variance_ratio"]
    assert row[measures].tolist() == pytest.approx([1.575e-5, 0.00299, 2.117, 1.084], rel=2e-3)

    bare = study.on({"prices": us_tables["prices"]}, "liquidity", ["2006-10-01"])
    assert bare.frame(sql).iloc[0][measures].notna().tolist() == [False, False, False, True]
    assert "--as volumes" in bare.value("SELECT reason FROM fits")
