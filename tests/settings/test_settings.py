import re
import tomllib

import pytest

from sysrisk_platform.declarations import InputError
from sysrisk_platform.families import family_sections
from sysrisk_platform.settings import Settings, section_classes
from sysrisk_platform.settings.template import plain_fields, sections, settings_template

FAMILIES = family_sections()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('calender = "XNYS"', "unknown key 'calender'; did you mean 'calendar'?"),
        ("[history]\nmax_year = 5", "unknown key 'history.max_year'; did you mean 'max_years'?"),
        ("[histroy]\nmax_years = 5", "did you mean 'history'?"),
        ("max_years = 5", "belongs under [history]"),
        ('[history]\nwindow = "month"', "belongs at the top of the file"),
        ('window = "week"', "window = 'week': Input should be 'quarter' or 'month'"),
        ("[compute]\nworkers = 0", "compute.workers = 0"),
        ('[dagster]\ntimezone = "Mars"', "is not a time zone"),
        ('[dagster]\nrefresh_cron = "daily at six"', "five fields"),
        ("[srisk]\ncapital_ratio = 8", "srisk.capital_ratio = 8"),
        ('[compute]\nfamilies = ["covarr"]', "no family 'covarr'; did you mean 'covar'?"),
        ("window = month", "not valid UTF-8 TOML"),
    ],
)
def test_a_bad_setting_is_explained(tmp_path, text, message):
    path = tmp_path / "sysrisk.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=re.escape(message)) as error:
        Settings.read(path, FAMILIES)
    assert str(path) in str(error.value)


def test_the_template_is_valid_as_written_and_with_every_line_switched_on():
    template = settings_template(FAMILIES, calendar="XLON")
    assert Settings(tomllib.loads(template)).general.calendar == "XLON"
    switched_on = tomllib.loads(re.sub(r"(?m)^# (?=\[+[\w.]+\]+$|\w+ = )", "", template))
    assert switched_on.keys() >= set(section_classes(FAMILIES))
    assert Settings(switched_on, families=FAMILIES).history.max_years == 10


def test_every_setting_is_described():
    fields = [
        (name, *field)
        for name, model in sections(FAMILIES)
        for field in plain_fields(model).items()
    ]
    assert [(name, key) for name, key, field in fields if not field.description] == []
