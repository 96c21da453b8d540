// The ranking table, and the week's movers by each measure.

const rankingOrder = { column: "srisk", descending: true };
const MOST_SHADE = 0.42;

/** One row a bank, a property a measure; SRISK and LRMES follow the page's assumptions. */
function rankingRows(banks, scenario, asStored) {
  const rows = new Map();
  const rowOf = (bank) => {
    if (!rows.has(bank)) rows.set(bank, { bank, doubts: new Set() });
    return rows.get(bank);
  };
  const put = (source, column, value) => {
    rowOf(source.bank)[column] = value;
    if (isDoubted(source)) rowOf(source.bank).doubts.add(column);
  };
  scenario?.today.forEach((row, i) => {
    put(row, "srisk", row.srisk);
    put(row, "share", scenario.total ? row.srisk / scenario.total : null);
    rowOf(row.bank).rank = i + 1;
  });
  scenario?.changes.filter((row) => rows.has(row.bank)).forEach((row) => put(row, "change", row.change));
  for (const row of report.ranking.filter(({ bank, measure }) => banks.has(bank) && measure !== "srisk")) {
    // 1 - LRMES is (1 - fall) to the power of beta, so a bank without SRISK can follow too.
    const power = asStored ? 1 : Math.log1p(-state.assumptions.fall) / Math.log1p(-report.srisk_settings.fall);
    put(row, row.measure, row.measure === "lrmes" && !asStored ? 1 - (1 - row.value) ** power : row.value);
  }
  for (const row of report.intervals.filter(({ bank }) => asStored && rows.has(bank))) {
    put(row, "interval", row.high);
    put({ bank: row.bank, converged: row.bucket_converged }, "bucket", row.bucket);
    rowOf(row.bank).intervalLow = row.low;
  }
  return [...rows.values()];
}

function headlineColumn(headline, rows) {
  const { name, sign } = headline;
  const { date } = report.ranking.find((row) => row.measure === name);
  const risks = rows.filter((row) => row[name] != null && !row.doubts.has(name)).map((row) => sign * row[name]);
  const shadeOf = (row) => risks.filter((risk) => risk < sign * row[name]).length / Math.max(risks.length - 1, 1);
  return {
    ...headline, column: name, ascending: sign < 0,
    unit: [headline.format !== "percent" && headline.unit, date !== report.day && shortDate(date)].filter(Boolean).join(" "),
    background: (row) => `rgb(230 159 0 / ${(MOST_SHADE * shadeOf(row) ** 2).toFixed(3)})`,
  };
}

function shortDate(day) {
  if (daysBetween(day, report.day) > 14) return day;
  return new Date(day).toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone: "UTC" }).replace(" ", "\u00a0");
}

function sriskColumns(rows, scenario) {
  const most = largest(rows.map((row) => row.srisk)) || 1;
  const decimals = decimalsFor([most], "money");
  const bar = (row) => `linear-gradient(to right, #0072b240 ${(100 * row.srisk) / most}%, transparent 0)`;
  const ends = (row) => distinct([row.intervalLow, row.interval].map((end) => formatted(end, "money", decimals)));
  const intervalDay = report.intervals[0]?.date;
  const dated = intervalDay && intervalDay !== report.day ? ` ${shortDate(intervalDay)}` : "";
  return [
    { ...headlineColumn(report.headlines.find(({ name }) => name === "srisk"), rows), background: bar },
    { column: "share", label: "Share", format: "percent", meaning: "The bank's part of the total SRISK shown." },
    {
      column: "change", label: "Change", unit: "{money}", format: "money", signed: true,
      meaning: `The change in SRISK since ${scenario.from}.`,
    },
    {
      column: "interval", label: "95% interval", unit: `{money}${dated}`, format: "money",
      show: (row) => ends(row).join("–"),
      meaning: "Where SRISK lies, given the doubt about the model's parameters (Bayesian).",
    },
    {
      column: "bucket", label: "Bucket", unit: dated, format: "integer", ascending: true,
      meaning: "The data cannot tell apart the SRISK of banks in one bucket; 1 is the riskiest.",
    },
  ];
}

function rankingCard(banks, scenario, asStored) {
  const rows = rankingRows(banks, scenario, asStored);
  const about = {
    key: "ranking", title: "Ranking", wide: true, asOf: report.day,
    meaning: "Click a heading to sort, or a bank for its view. Darker cells are riskier within their column.",
  };
  if (!rows.length) return card(about, why("No bank has a current result."));
  const others = report.headlines.filter(({ name }) => name !== "srisk" && rows.some((row) => row[name] != null));
  // The intervals are the posterior's, so its mean stands beside them.
  const late = ({ name }) => name !== "srisk_posterior_mean";
  others.sort((a, b) => late(a) - late(b));
  const measures = [...(scenario ? sriskColumns(rows, scenario) : []), ...others.map((h) => headlineColumn(h, rows))]
    .filter(({ column }) => rows.some((row) => row[column] != null))
    .map((column) => ({ ...column, doubted: (row) => row.doubts.has(column.column) }));
  if (![{ column: "bank" }, ...measures].some(({ column }) => column === rankingOrder.column)) {
    Object.assign(rankingOrder, { column: measures[0].column, descending: !measures[0].ascending });
  }
  const show = (row) => [scenario && el("span", { class: "rank" }, row.rank ?? ""), bankLink(row.bank)];
  const gone = report.banks.filter(({ bank }) => banks.has(bank) && !rows.some((row) => row.bank === bank));
  const goneLinks = gone.flatMap(({ bank, last_result: last }, i) => [
    i ? ", " : "Not ranked: ", bankLink(bank), last ? ` (last result ${last})` : " (no results yet)",
  ]);
  return card(
    about,
    sortableTable([{ column: "bank", label: "Bank", format: "bank", show }, ...measures], rows, rankingOrder),
    !asStored && el("p", { class: "note" },
      "Only SRISK and LRMES follow your assumptions. Intervals and buckets hold for the stored ones, so they are hidden."),
    rows.some((row) => row.doubts.size) && el("p", { class: "note" }, `† ${DOUBT}.`),
    gone.length > 0 && el("p", { class: "note" }, goneLinks, "."),
    el("div", { class: "glossary" }, measures.map(({ label, meaning }) => el("p", {}, el("b", {}, `${label}. `), meaning))),
  );
}

function moversCard(banks) {
  const rows = report.headlines.flatMap(({ name, label, format, unit, sign }) => {
    const moves = report.ranking
      .filter((row) => row.measure === name && banks.has(row.bank) && row.previous != null && !isDoubted(row))
      .map((row) => ({ ...row, move: sign * (row.value - row.previous) }))
      .sort((a, b) => b.move - a.move);
    if (!moves.length) return [];
    const decimals = decimalsFor(moves.map((row) => row.value), format);
    const text = (row, direction) => {
      const [before, now] = [row.previous, row.value].map((value) => formatted(value, format, decimals));
      return direction * row.move > 0 && before !== now ? [bankLink(row.bank), ` ${before}\u00a0→\u00a0${now}`] : "–";
    };
    const measure = format === "money" ? `${label}, ${withUnit(unit)}` : label;
    const [worst, best] = [moves[0], moves.at(-1)];
    return [{ measure, worse: worst.bank, better: best.bank, cells: [text(worst, 1), text(best, -1)] }];
  });
  const columns = [
    { column: "measure", label: "Measure", format: "text" },
    { column: "worse", label: "Risk rose most", format: "text", show: (row) => row.cells[0] },
    { column: "better", label: "Risk fell most", format: "text", show: (row) => row.cells[1] },
  ];
  const about = {
    key: "movers", title: "The week's movers by each measure",
    meaning: "The bank that moved most each way, a week before and now, under the stored assumptions.",
  };
  return card(about, rows.length ? sortableTable(columns, rows) : why("No measure has a week of results."));
}
