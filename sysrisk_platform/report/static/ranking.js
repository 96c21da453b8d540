// The ranking table, and the movers by each measure.

const rankingOrder = {};
const MOST_SHADE = 0.42;
const USUAL_COLUMNS = 8;
const PRINTED_ROWS = 40;
const QUESTIONS = {
  fragility: { label: "Fragility", meaning: "How likely or how hard the bank is hit, by all families together." },
  importance: { label: "Importance", meaning: "How much the system suffers with the bank, by all families together." },
};

const shade = (share) => `rgb(230 159 0 / ${(MOST_SHADE * share ** 2).toFixed(3)})`;

/** One row a bank, a property a measure. */
function rankingRows(banks, fillers) {
  const rows = new Map();
  const put = (source, column, value) => {
    if (!rows.has(source.bank)) rows.set(source.bank, { bank: source.bank, doubts: new Set(), remarks: {} });
    const row = rows.get(source.bank);
    row[column] = value;
    if (isDoubted(source)) row.doubts.add(column);
    row.remarks[column] ||= remarkOn(source);
    if (isBehind(source)) row.behind = true;
  };
  for (const row of report.ranking.filter(({ bank }) => banks.has(bank))) put(row, row.measure, row.value);
  for (const row of report.consensus.filter(({ bank }) => rows.has(bank))) {
    put(row, row.question, row.rank);
    rows.get(row.bank)[`${row.question}_answer`] = row;
  }
  fillers.forEach((fill) => fill(rows, put));
  return [...rows.values()];
}

const isBehind = (row) => Boolean(row.outdated) || row.as_of < row.date;

const remarkOn = (row) => [
  row.mark, (row.converged === 0 || row.converged === false) && "its fit did not converge",
  row.as_of < row.date && `as of ${row.as_of}`, row.outdated && "it no longer matches its inputs or settings",
].filter(Boolean).join("; ");

function consensusColumn([question, { label, meaning }]) {
  const show = (row) => {
    const answer = row[`${question}_answer`];
    return answer ? [el("b", {}, answer.rank), el("span", { class: "range" }, `${answer.best_rank}–${answer.worst_rank}`)] : "–";
  };
  const background = (row) => shade(row[`${question}_answer`].score);
  return {
    column: question, label, unit: "rank, and range", format: "integer", ascending: true, always: true, show, background,
    meaning: `${meaning} The range is that of the families' ranks; a wide one is disagreement.`,
  };
}

/** Checkboxes for the ranking's columns. It outlives the table, so that the keyboard keeps its place. */
function columnChooser(update) {
  const list = el("div", { class: "choices" });
  const choose = (columns) => {
    state.columns = new Set(columns);
    for (const box of list.querySelectorAll("input")) box.checked = state.columns.has(box.name);
    update();
  };
  const named = (selector) => [...list.querySelectorAll(selector)].map((box) => box.name);
  function offer(columns) {
    state.columns ??= new Set(usualColumns(columns));
    for (const { column, label, meaning } of columns.filter(({ column }) => !named("input").includes(column))) {
      const onchange = () => choose(named("input:checked"));
      list.append(el("label", { title: meaning }, el("input", { type: "checkbox", name: column, checked: state.columns.has(column), onchange }), label));
    }
    return columns.filter(({ column }) => state.columns.has(column));
  }
  const all = el("button", { id: "all-columns", type: "button", onclick: () => choose(named("input")) }, "Show all");
  return { offer, node: el("details", { id: "columns" }, el("summary", {}, "Choose columns"), list, all) };
}

/** Beside those that are always shown, each family's soundest measure, until there are enough. */
function usualColumns(columns) {
  const firsts = [...groupBy(columns.filter((c) => c.family && !c.fails), (c) => c.family).values()].map(([first]) => first);
  const ordered = [...columns.filter((c) => c.always), ...firsts.filter((c) => c.question), ...firsts, ...columns];
  return distinct(ordered.map(({ column }) => column)).slice(0, USUAL_COLUMNS);
}

function headlineColumn(headline, rows) {
  const { name, sign } = headline;
  const { date } = report.ranking.find((row) => row.measure === name);
  const risks = rows.filter((row) => row[name] != null && !row.doubts.has(name)).map((row) => sign * row[name]);
  const shadeOf = (row) => risks.filter((risk) => risk < sign * row[name]).length / Math.max(risks.length - 1, 1);
  return {
    ...headline, column: name, ascending: sign < 0,
    unit: [headline.format !== "percent" && headline.unit, date !== report.day && shortDate(date)].filter(Boolean).join(" "),
    background: (row) => shade(shadeOf(row)),
  };
}

function shortDate(day) {
  if (daysBetween(day, report.day) > 14) return day;
  return new Date(day).toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone: "UTC" }).replace(" ", "\u00a0");
}

function rankingCard(banks, added, chooser) {
  const rows = rankingRows(banks, added("fill"));
  const about = {
    key: "ranking", title: "Ranking", wide: true, asOf: report.day,
    meaning: "Click a heading to sort, or a bank for its view. Darker cells are riskier within their column.",
  };
  if (!rows.length) return card(about, why("No bank has a current result."));
  const others = report.headlines.filter(({ name }) => !added("measures").includes(name) && rows.some((row) => row[name] != null));
  const offered = [
    ...Object.entries(QUESTIONS).map(consensusColumn), ...added("columns").flatMap((columns) => columns(rows)),
    ...others.map((headline) => headlineColumn(headline, rows)),
  ].filter(({ column }) => rows.some((row) => row[column] != null));
  const measures = chooser.offer(offered).map((column) => ({
    ...column, doubted: (row) => row.doubts.has(column.column), remark: (row) => row.remarks[column.column],
  }));
  if (![{ column: "bank" }, ...measures].some(({ column }) => column === rankingOrder.column)) {
    Object.assign(rankingOrder, { column: measures[0]?.column ?? "bank", descending: measures.length > 0 && !measures[0].ascending });
  }
  const names = new Map(report.banks.map((row) => [row.bank, row.name]));
  const show = ({ bank, behind }) => [bankLink(bank), behind && "*", names.get(bank) !== bank && el("span", { class: "unit" }, names.get(bank))];
  const gone = report.banks.filter(({ bank }) => banks.has(bank) && !rows.some((row) => row.bank === bank));
  const goneLinks = gone.flatMap(({ bank, last_result: last }, i) => [
    i ? ", " : "Not ranked: ", bankLink(bank), last ? ` (last result ${last})` : " (no results yet)",
  ]);
  return card(
    about,
    sortableTable([{ column: "bank", label: "Bank", format: "bank", show }, ...measures], rows, rankingOrder),
    added("note").map((note) => el("p", { class: "note" }, note)),
    rows.some((row) => row.doubts.size) && el("p", { class: "note" }, `† ${DOUBT}.`),
    rows.some((row) => row.behind) && el("p", { class: "note" }, "* Some of its figures are late or stale; its page says which."),
    rows.length > PRINTED_ROWS && el("p", { class: "note printed" }, `The first ${PRINTED_ROWS} of ${rows.length} banks.`),
    gone.length > 0 && el("p", { class: "note" }, goneLinks, "."),
    el("div", { class: "glossary" }, measures.map(({ label, meaning }) => el("p", {}, el("b", {}, `${label}. `), meaning))),
  );
}

function moversCard(banks) {
  const rows = report.headlines.filter(({ question }) => question).flatMap(({ name, label, format, unit, sign }) => {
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
    key: "movers", title: "The movers by each measure",
    meaning: `The bank that moved most each way, ${sinceText()} and now, under the stored assumptions.`,
  };
  return card(about, rows.length ? sortableTable(columns, rows) : why("No measure has earlier results."));
}
