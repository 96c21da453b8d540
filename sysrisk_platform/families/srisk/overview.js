// SRISK under any assumptions, by the formulas of the `srisk_at` macro and the `srisk_changes` view.
// The page leads with the smooth beta.

/** Each bank keeps its own capital ratio until the reader sets one for all. */
function sriskAt(input, assumptions, beta = input.beta_smooth) {
  const { fall, separate } = assumptions;
  const ratio = hasOwnRatios() ? input.capital_ratio : assumptions.ratio;
  const lrmes = 1 - (1 - fall) ** beta;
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
  return { ...parts, change, converged: path.every((row) => row.converged) };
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

const COMPARISONS = [[1, "the day before"], [7, "a week before"], [30, "a month before"], [91, "a quarter before"]];
const PART_LABELS = { debt: "Debt", equity: "Equity", risk: "Risk", listing: "Entries and exits" };
const MOST_MOVERS = 12;
const ASSUMPTIONS = [
  { name: "fall", label: "Market fall, %", max: 99, sliderMax: 80, step: 1 },
  { name: "ratio", label: "Capital ratio, %", max: 100, sliderMax: 20, step: 0.5 },
  { name: "separate", label: "Separate accounts counted, %", max: 100, sliderMax: 100, step: 5 },
];

const money = (value) => `${formatted(value, "money")} ${report.money.unit}`;
const percentOf = (decimal) => Number((100 * decimal).toPrecision(12));
const storedAssumptions = () => rowsOf(report.data.srisk_settings)[0];
const hasOwnRatios = () => state.assumptions.ratio === storedAssumptions()?.ratio;
const isAsStored = () => ASSUMPTIONS.every(({ name }) => state.assumptions[name] === storedAssumptions()?.[name]);

function assumptionControl({ name, label, max, sliderMax, step }, update) {
  const value = percentOf(state.assumptions[name]);
  const oninput = ({ target }) => {
    if (!target.validity.valid) return;
    (target === box ? slider : box).value = target.value;
    const stored = storedAssumptions()[name];
    state.assumptions[name] = target.valueAsNumber === percentOf(stored) ? stored : target.valueAsNumber / 100;
    update();
  };
  const box = el("input", { id: name, type: "number", required: "", min: 0, max, step: "any", value, oninput });
  const slider = el("input", { type: "range", "aria-label": label, min: 0, max: sliderMax, step, value, oninput });
  return el("label", {}, label, el("span", { class: "pair" }, box, slider));
}

function summaryOf(scenario) {
  if (!scenario?.today.length) {
    const srisk = familyNamed("srisk");
    const cause = srisk.reason ?? "no bank here has both a market cap and a recent balance sheet";
    return { lead: el("p", { class: "lead" }, `There is no SRISK: ${cause}.`) };
  }
  const { today, total, changes, from, day } = scenario;
  const short = today.filter((row) => row.srisk > 0);
  const { fall, ratio } = state.assumptions;
  const ratios = distinct(hasOwnRatios() ? today.map((row) => row.capital_ratio) : [ratio]).sort((a, b) => a - b).map(percentOf);
  const leaders = short.slice(0, 3);
  const names = new Intl.ListFormat("en-GB").format(leaders.map((row) => row.bank));
  const doubted = today.some((row) => !row.converged);
  const lead = el(
    "p",
    { class: "lead" },
    `If the market fell ${percentOf(fall)}%, `,
    short.length
      ? [el("b", {}, `${short.length} of ${today.length} banks`), " would lack ", el("b", {}, marked(money(total), doubted))]
      : marked(`none of the ${today.length} banks would lack anything`, doubted),
    ` to keep a capital ratio of ${distinct([ratios[0], ratios.at(-1)]).join("% to ")}%.`,
    short.length > 3 && ` ${names} make up ${formatted(sum(leaders, "srisk") / total, "percent", 0)} of that.`,
  );
  const totalTile = tile(
    { key: "total", title: "Total SRISK", meaning: "The capital that the banks would need to raise after the crash." },
    marked(formatted(total, "money"), doubted),
    `${report.money.unit} · ${day}`,
    `${formatted(total / sum(today, "market_cap"), "percent", 1)} of their market cap`,
  );
  totalTile.dataset.value = total;
  return { lead, tiles: [totalTile, from && changeTile(changes, from)] };
}

const partsIn = (changes) => PARTS.filter((part) => part !== "listing" || changes.some((row) => row.listing));

function changeTile(changes, from) {
  const decimals = decimalsFor(["change", ...PARTS].map((part) => sum(changes, part)), "money");
  const parts = partsIn(changes).flatMap((part, i) => [
    i ? " · " : "",
    el("span", { "data-part": part, "data-value": sum(changes, part) },
      `${PART_LABELS[part]}\u00a0${signedText(sum(changes, part), "money", decimals)}`),
  ]);
  const meaning = "Due to new balance sheets (debt), share prices (equity) and the loss in a crash (risk).";
  const value = marked(signedText(sum(changes, "change"), "money", decimals), changes.some(isDoubted));
  return tile({ key: "change", title: "Its change", meaning }, value, `${report.money.unit} · since ${from}`, parts);
}

function historyCard({ rows }) {
  const about = {
    key: "history", title: "Total SRISK", unit: "{money}", wide: true,
    meaning: "Under the assumptions above. It steps when a bank enters or leaves; one's surplus does not offset another's lack.",
  };
  const byDay = groupBy(rows.filter((row) => row.date >= currentView().since), (row) => row.date);
  const days = [...byDay.keys()].sort();
  if (!days.length) return card(about, why("No results in this period."));
  const groupOf = new Map(report.banks.map((row) => [row.bank, row.group]));
  const allGroups = distinct([...groupOf.values()]).sort();
  const stacked = allGroups.length > 1 && allGroups.length <= COLOURS.length;
  const totals = (keep) => days.map((day) => scaled(sum(byDay.get(day).filter(keep), "srisk"), "money"));
  const whole = totals(() => true);
  const hovertemplate = `%{y:,.${decimalsFor([largest(whole) * report.money.millions], "money")}f}`;

  function chart(width) {
    const present = new Set(rows.map((row) => groupOf.get(row.bank)));
    const traces = (stacked ? allGroups : []).flatMap((group, i) => (present.has(group) ? [{
      x: days, y: totals((row) => groupOf.get(row.bank) === group), name: plain(group), hovertemplate,
      stackgroup: "groups", mode: "lines", line: { width: 0, color: COLOURS[i] }, fillcolor: `${COLOURS[i]}d0`,
    }] : []));
    traces.push({
      x: days, y: whole, name: "Total", mode: days.length > 1 ? "lines" : "markers",
      customdata: days.map((day) => byDay.get(day).length), hovertemplate: `${hovertemplate}, %{customdata} banks`,
      line: { width: 1, color: "#1b2530" }, fill: stacked ? "none" : "tozeroy", fillcolor: `${COLOURS[0]}90`,
    });
    const doubts = days.map((day, i) => (byDay.get(day).some((row) => !row.converged) ? whole[i] : null));
    if (doubts.some((value) => value !== null)) {
      const marker = { symbol: "x-thin-open", size: 5, color: "#56626f" };
      traces.push({ x: days, y: doubts, name: "Partly unconverged†", mode: "markers", marker, hovertemplate });
    }
    const layout = { ...timeLayout(days, "money"), height: 330 };
    layout.yaxis.range = [0, 1.15 * largest(whole) || 1];
    nameCrises(layout, width);
    return { traces, layout };
  }

  return card(about, chartNode(chart, about.title));
}

function changeCard({ changes, from }) {
  const about = {
    key: "srisk_movers", title: "Who moved SRISK, and why", unit: "{money}", asOf: from && `since ${from}`,
    meaning: "The largest changes, split into new debt, the value of equity, and risk (the loss in a crash).",
  };
  const movers = changes.filter((row) => row.change).sort((a, b) => Math.abs(b.change) - Math.abs(a.change))
    .slice(0, MOST_MOVERS).sort((a, b) => b.change - a.change);
  if (!movers.length) return card(about, why(from ? "No bank's SRISK changed." : "The history is too short."));
  const y = movers.map((row) => categoryOf({ ...row, x: row.bank }));
  const hovertemplate = `%{x:+,.${decimalsFor(movers.map((row) => row.change), "money")}f}`;
  const traces = partsIn(movers).map((part, i) => ({
    type: "bar", orientation: "h", y, x: valuesOf(movers, part, "money"), name: PART_LABELS[part], hovertemplate,
    marker: { color: COLOURS[[2, 0, 1, 3][i]] },
  }));
  const marker = { symbol: "diamond", size: 9, color: "#1b2530", line: { color: "#fff", width: 1 } };
  traces.push({ y, x: valuesOf(movers, "change", "money"), name: "Net", mode: "markers", marker, hovertemplate });
  const layout = {
    barmode: "relative", hovermode: "y unified", height: Math.max(300, 70 + 24 * movers.length), bargap: 0.35,
    xaxis: valueAxis("money"), yaxis: { type: "category", autorange: "reversed", dtick: 1, showgrid: false },
  };
  return card(about, chartNode(() => ({ traces, layout }), about.title));
}

function sriskColumns(rows, scenario) {
  const most = largest(rows.map((row) => row.srisk_smooth)) || 1;
  const bar = (row) => `linear-gradient(to right, #0072b240 ${(100 * row.srisk_smooth) / most}%, transparent 0)`;
  return [
    { ...headlineColumn(report.headlines.find(({ name }) => name === "srisk_smooth"), rows), background: bar, always: true },
    { column: "share", label: "Share", format: "percent", meaning: "The bank's part of the total SRISK shown." },
    {
      column: "change", label: "Change", unit: "{money}", format: "money", signed: true, always: true,
      meaning: `The change in SRISK since ${scenario.from}.`,
    },
  ];
}

/** SRISK and LRMES follow the page's assumptions. */
function putSrisk(scenario, rows, put) {
  scenario?.today.forEach((row) => {
    put(row, "srisk_smooth", row.srisk);
    put({ bank: row.bank }, "srisk", sriskAt(row, state.assumptions, row.beta).srisk);
    put(row, "share", scenario.total ? row.srisk / scenario.total : null);
  });
  scenario?.changes.filter((row) => rows.get(row.bank)?.srisk_smooth != null).forEach((row) => put(row, "change", row.change));
  if (isAsStored()) return;
  // 1 - LRMES is (1 - fall) to the power of beta, so a bank without SRISK can follow too.
  const power = Math.log1p(-state.assumptions.fall) / Math.log1p(-storedAssumptions().fall);
  for (const row of rows.values()) {
    for (const name of ["lrmes", "lrmes_smooth"]) if (row[name] != null) row[name] = 1 - (1 - row[name]) ** power;
  }
}

addOns.push((update) => {
  Object.assign(state, { assumptions: state.assumptions ?? { ...storedAssumptions() }, daysBack: state.daysBack ?? 7 });
  const inputs = rowsOf(report.data.srisk_inputs);
  const onclick = () => {
    state.assumptions = null;
    showView();
  };
  const reset = el("button", { id: "reset", type: "button", onclick }, "Reset");
  const controls = inputs.length ? [
    el("label", {}, "Compare with", menu({ id: "compare" }, COMPARISONS, state.daysBack, setting("daysBack", update))),
    ...ASSUMPTIONS.map((assumption) => assumptionControl(assumption, update)),
    reset,
  ] : [];
  function show(banks) {
    const scenario = sriskScenario(inputs, banks, state.assumptions, state.daysBack);
    reset.disabled = isAsStored();
    return {
      ...summaryOf(scenario),
      cards: scenario ? [historyCard(scenario), changeCard(scenario)] : [],
      measures: ["srisk_smooth"],
      fill: (rows, put) => putSrisk(scenario, rows, put),
      columns: (rows) => (scenario ? sriskColumns(rows, scenario) : []),
      note: !isAsStored()
        && "Only SRISK and LRMES follow your assumptions. Intervals and buckets hold for the stored ones, so they are hidden.",
    };
  }
  return { controls, show };
});
