// SRISK under any assumptions, by the formulas of the `srisk_at` macro and the `srisk_changes` view.

function sriskAt(input, { fall, ratio, separate }) {
  const lrmes = 1 - (1 - fall) ** input.beta;
  const needed = ratio * (input.liabilities - (1 - separate) * input.separate_accounts);
  const kept = (1 - ratio) * (1 - lrmes);
  const shortfall = needed - kept * input.market_cap;
  return { ...input, lrmes, needed, kept, shortfall, srisk: Math.max(shortfall, 0) };
}

const PARTS = ["debt", "equity", "risk", "listing"];

/**
 * One bank's change from one day to a later one. Each day's move is split at its midpoints, and
 * counts as far as it took place above zero. `listing` is SRISK that entered or left the total.
 */
function splitChange(history, from, to) {
  const path = history.filter((row) => row.date >= from && row.date <= to);
  const parts = { debt: 0, equity: 0, risk: 0, listing: 0 };
  path.slice(1).forEach((now, i) => {
    const before = path[i];
    const change = now.srisk - before.srisk;
    const moved = now.shortfall - before.shortfall;
    const above = moved === 0 ? Number(now.shortfall > 0) : change / moved;
    const debt = above * (now.needed - before.needed);
    const equity = (above * (before.market_cap - now.market_cap) * (now.kept + before.kept)) / 2;
    parts.debt += debt;
    parts.equity += equity;
    parts.risk += change - (debt + equity);
  });
  if (path.length && path[0].date !== from) parts.listing += path[0].srisk;
  if (path.length && path.at(-1).date !== to) parts.listing -= path.at(-1).srisk;
  const change = PARTS.reduce((total, part) => total + parts[part], 0);
  return { ...parts, change, converged: !path.some(isDoubted) };
}

/** All that the overview says of SRISK, for these banks and assumptions; null if there is none. */
function sriskScenario(inputs, banks, assumptions, daysBack) {
  const days = distinct(inputs.map((row) => row.date)).sort();
  const day = days.at(-1);
  const rows = inputs.filter((row) => banks.has(row.bank)).map((row) => sriskAt(row, assumptions));
  if (!rows.length) return null;
  const from = days.findLast((earlier) => earlier <= daysBefore(day, daysBack));
  const today = rows.filter((row) => row.date === day).sort((a, b) => b.shortfall - a.shortfall);
  const changes = [...groupBy(from ? rows : [], (row) => row.bank)]
    .map(([bank, history]) => ({ bank, ...splitChange(history, from, day) }));
  return { day, from, rows, today, changes, total: sum(today, "srisk") };
}
