"""The family's figures in the report."""

from sysrisk_platform.declarations import Field, Figure, Section, latest, latest_of_each_bank

_COMPONENTS = Figure(
    "component_es",
    "bars",
    "Who makes up the system's bad day",
    "The twenty largest parts of the system's expected shortfall, beside the banks' shares of its "
    "market value. A larger part than share means more risk than size.",
    "% of the system",
    f"""
    SELECT as_of, bank AS x, ces / sum(ces) OVER () AS part, weight
    FROM {latest("cross_section")} WHERE ces IS NOT NULL ORDER BY ces DESC, bank LIMIT 20""",
    (Field("part", "Of the shortfall", "percent"), Field("weight", "Of the value", "percent")),
    x=Field("x", "Bank", "text"),
    lacking="It needs market caps.",
)

_RESPONSES = Figure(
    "var_for_var",
    "curve",
    "How its value at risk answers a shock",
    "The rise in the bank's daily VaR after a return of two standard deviations, with its 95% "
    "interval.",
    "% of its value",
    f"""
    SELECT as_of, bank, 'A shock to the ' || shock AS choice, day AS x, bank_response AS response,
        bank_response - 1.96 * bank_response_se AS low,
        bank_response + 1.96 * bank_response_se AS high, converged
    FROM {latest_of_each_bank("var_for_var_responses", "window_start")}
    ORDER BY bank, shock DESC, day""",
    (Field("response", "Rise in VaR", "percent", "low", "high"),),
    x=Field("x", "Days later", "integer"),
    reference=0,
)

SECTIONS = (
    Section("system", "Tail losses", (_COMPONENTS,)),
    Section("bank", "Stress scenarios", (_RESPONSES,)),
)
