"""What vendors call things."""

FRED_SERIES = {
    "VIXCLS": "vix",
    "DTB3": "tbill_3m",
    "T10Y3M": "term_spread",
    "BAA10Y": "credit_spread",
    "DFF": "fed_funds",
    "STLFSI4": "stress_index",
    "DGS1": "risk_free",
}
