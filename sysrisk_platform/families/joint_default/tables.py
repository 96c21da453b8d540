"""What the joint_default family stores. Every probability is risk-neutral, over one year."""

from sysrisk_platform.declarations import (
    BANK,
    MARK,
    WEEK,
    Column,
    Table,
    integer,
    money,
    number,
    probability,
    share,
    text,
)


def _chance(name: str, description: str) -> Column:
    return probability(name, description, nullable=True)


def _banks(name: str, description: str) -> Column:
    return number(name, "banks", description, 0, nullable=True)


def _amount(name: str, description: str) -> Column:
    return money(name, description, 0, nullable=True)


JOINT_DEFAULT = Table(
    "joint_default",
    "Weekly risk of joint default. A measure that lacks its inputs is NULL.",
    ("date",),
    WEEK,
    _chance("jpod", "That all of `cimdo_banks` default within a year, risk-neutral."),
    _banks("bsi", "Banking stability index: how many of them default, given that one does."),
    share("dip", "Distress insurance premium, as a share of `liabilities`.", nullable=True),
    share("dip_se", "Its simulation error.", nullable=True),
    _amount("cca_var", "95% quantile of the banks' summed contingent liabilities, over `days`."),
    _amount("cca_es", "Their mean beyond it."),
    _chance("jpod_se", "Simulation error of `jpod`."),
    _banks("bsi_se", "Simulation error of `bsi`."),
    _chance("jpod_floor", "`jpod` with no correlation; the prior's fat tails still link banks."),
    _banks("bsi_floor", "`bsi` likewise."),
    share("dip_floor", "`dip` with no correlation.", nullable=True),
    _amount("liabilities", "Of the banks in `dip`."),
    _amount("contingent_liability", "The sum of the banks' on this day."),
    text("cimdo_banks", "Their tickers; `jpod` and `bsi` step when these change.", nullable=True),
    integer("n_banks", "Banks with a current spread and a year of returns.", 2),
    share("shrinkage", "Weight of the mean correlation in the matrix behind `dip`.", nullable=True),
)

BANKS = Table(
    "joint_default_banks",
    "Each bank's weekly part in joint default. CIMDO's columns are NULL outside `cimdo_banks`.",
    ("date", "bank"),
    WEEK,
    BANK,
    probability("pod", "Of default within a year, from the CDS spread; risk-neutral."),
    _chance("cascade", "That at least one other bank defaults, given this one."),
    _chance("cojpod", "That all default, given this one."),
    share("dip_contribution", "Its part of `dip`; the parts add up.", nullable=True),
    _amount("contingent_liability", "The part of `put` that its CDS does not price."),
    _chance("importance", "Mean probability that another defaults, given this one."),
    _chance("vulnerability", "Mean probability that this one defaults, given another."),
    share("dip_contribution_se", "Simulation error of `dip_contribution`.", nullable=True),
    _amount("put", "Creditors' expected loss in Merton's model."),
    number(
        "put_share",
        "decimal",
        "`put` over discounted debt.",
        0,
        1,
        nullable=True,
    ),
    number("distance_to_capital", "deviations", "To an equity ratio of 8%.", nullable=True),
    _amount("liabilities", "Last published."),
    MARK,
)

DEPENDENCE = Table(
    "distress_dependence",
    "Weekly probabilities that one of `cimdo_banks` defaults, given that another does.",
    ("date", "bank", "given"),
    WEEK,
    BANK,
    text("given", "The bank whose default is assumed."),
    probability("probability", "That `bank` defaults too."),
)
