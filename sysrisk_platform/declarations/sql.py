"""Pieces of SQL from which views, figures and backtests are written."""


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def latest(table: str, by: str = "date") -> str:
    """The table's rows of its last date or window."""
    return f"(SELECT *, {by} AS as_of FROM {table} WHERE {by} = (SELECT max({by}) FROM {table}))"


def latest_of_each_bank(table: str, by: str = "date") -> str:
    """Likewise, but a bank that has left keeps its own last rows."""
    last = f"SELECT bank, max({by}) AS {by} FROM {table} GROUP BY bank"
    return f"(SELECT *, {by} AS as_of FROM {table} SEMI JOIN ({last}) USING (bank, {by}))"


def labelled(column: str, labels: dict[str, str]) -> str:
    """SQL for the label of a column's value; a value without one stands for itself."""
    cases = " ".join(f"WHEN {literal(key)} THEN {literal(label)}" for key, label in labels.items())
    return f"CASE {column} {cases} ELSE {column} END"


def in_order(column: str, labels: dict[str, str]) -> str:
    return f"list_position([{', '.join(map(literal, labels))}], {column})"


def with_next_day(table: str) -> str:
    """Each evening's row, dated on the next trading day and beside that day's `loss`."""
    return f"""(
        SELECT next_date AS date, made.* EXCLUDE (date), -log_return AS loss
        FROM {table} AS made JOIN (
            SELECT date, lead(date) OVER (ORDER BY date) AS next_date
            FROM (SELECT DISTINCT date FROM returns)
        ) USING (date) JOIN returns ON returns.date = next_date AND ticker = bank
    )"""
