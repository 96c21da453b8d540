"""Placebo, coverage and crisis, for every family, in a quick and seeded size."""

import pytest

from sysrisk_platform.families import FAMILY_NAMES
from tests.study import TESTS, Study, checks_of


@pytest.fixture(scope="module")
def study(tmp_path_factory, data_dir):
    return Study(tmp_path_factory.mktemp("study"))


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("family", FAMILY_NAMES)
def test_a_family_passes(study, family, test):
    checks = checks_of(family, test, study)
    assert any(check.is_bounded for check in checks)
    assert [str(check) for check in checks if not check.holds] == []
