// The overview: its controls, and all that they recompute.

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
const isAsStored = () => ASSUMPTIONS.every(({ name }) => state.assumptions[name] === report.srisk_settings?.[name]);

function assumptionControl({ name, label, max, sliderMax, step }, update) {
  const value = percentOf(state.assumptions[name]);
  const oninput = ({ target }) => {
    if (!target.validity.valid) return;
    (target === box ? slider : box).value = target.value;
    const stored = report.srisk_settings[name];
    state.assumptions[name] = target.valueAsNumber === percentOf(stored) ? stored : target.valueAsNumber / 100;
    update();
  };
  const box = el("input", { id: name, type: "number", required: "", min: 0, max, step: "any", value, oninput });
  const slider = el("input", { type: "range", "aria-label": label, min: 0, max: sliderMax, step, value, oninput });
  return el("label", {}, label, el("span", { class: "pair" }, box, slider));
}

function overviewNodes() {
  const inputs = rowsOf(report.srisk_inputs);
  const groups = distinct(report.banks.map((row) => row.group)).sort();
  const [summary, details, indices] = [el("div"), el("div"), el("div")];
  const reset = el("button", { id: "reset", type: "button", onclick: resetAssumptions }, "Reset");
  const setting = (name) => (value) => {
    state[name] = value;
    update();
  };

  function update() {
    const members = report.banks.filter((row) => state.group === null || row.group === state.group);
    const banks = new Set(members.map((row) => row.bank));
    const scenario = sriskScenario(inputs, banks, state.assumptions, state.daysBack);
    reset.disabled = isAsStored();
    refill(summary, summaryNodes(scenario));
    refill(details, el(
      "div",
      { class: "grid" },
      rankingCard(banks, scenario, isAsStored()),
      scenario && [historyCard(scenario), changeCard(scenario)],
      moversCard(banks),
    ));
  }

  function updateAll() {
    update();
    refill(indices, sectionNodes(report.views.overview[1], currentView()));
  }

  function resetAssumptions() {
    state.assumptions = { ...report.srisk_settings };
    showView();
  }

  const groupOptions = [[null, "All banks"], ...groups.map((group) => [group, group])];
  const controls = el(
    "div",
    { class: "card controls" },
    groups.length > 1 && el("label", {}, "Group", menu({ id: "group" }, groupOptions, state.group, setting("group"))),
    inputs.length > 0 && [
      el("label", {}, "Compare with", menu({ id: "compare" }, COMPARISONS, state.daysBack, setting("daysBack"))),
      ...ASSUMPTIONS.map((assumption) => assumptionControl(assumption, update)),
      reset,
    ],
    periodControl(updateAll),
  );
  updateAll();
  return [summary, controls, details, indices];
}

function summaryNodes(scenario) {
  const tiles = report.views.overview[0].figures.map(figureTile);
  if (!scenario?.today.length) {
    const srisk = familyNamed("srisk");
    const cause = srisk.reason ?? "no bank here has both a market cap and a recent balance sheet";
    return [el("p", { class: "lead" }, `There is no SRISK: ${cause}.`), el("div", { class: "grid tiles" }, tiles)];
  }
  const { today, total, changes, from, day } = scenario;
  const short = today.filter((row) => row.srisk > 0);
  const { fall, ratio } = state.assumptions;
  const leaders = short.slice(0, 3);
  const names = new Intl.ListFormat("en-GB").format(leaders.map((row) => row.bank));
  const doubted = today.some(isDoubted);
  const lead = el(
    "p",
    { class: "lead" },
    `If the market fell ${percentOf(fall)}%, `,
    short.length
      ? [el("b", {}, `${short.length} of ${today.length} banks`), " would lack ", el("b", {}, marked(money(total), doubted))]
      : marked(`none of the ${today.length} banks would lack anything`, doubted),
    ` to keep a capital ratio of ${percentOf(ratio)}%.`,
    short.length > 3 && ` ${names} make up ${formatted(sum(leaders, "srisk") / total, "percent", 0)} of that.`,
  );
  const totalTile = tile(
    { key: "total", title: "Total SRISK", meaning: "The capital that the banks would need to raise after the crash." },
    marked(formatted(total, "money"), doubted),
    `${report.money.unit} · ${day}`,
    `${formatted(total / sum(today, "market_cap"), "percent", 1)} of their market cap`,
  );
  totalTile.dataset.value = total;
  return [lead, el("div", { class: "grid tiles" }, totalTile, from && changeTile(changes, from), tiles)];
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
    const doubts = days.map((day, i) => (byDay.get(day).some(isDoubted) ? whole[i] : null));
    if (doubts.some((value) => value !== null)) {
      const marker = { symbol: "x-thin-open", size: 5, color: "#56626f" };
      traces.push({ x: days, y: doubts, name: "Partly unconverged†", mode: "markers", marker, hovertemplate });
    }
    const layout = { ...timeLayout(days, "money"), height: 330 };
    layout.yaxis.range = [0, 1.15 * largest(whole) || 1];
    // A crisis is named where its name has room before the next one's.
    layout.annotations = layout.shapes.flatMap(({ x0, name }, i) => {
      const room = (width * daysBetween(x0, layout.shapes[i + 1]?.x0 ?? days.at(-1))) / daysBetween(days[0], days.at(-1));
      const text = room > 6 * name.length ? name : name.replaceAll(" ", "<br>");
      const fits = text.split("<br>").every((word) => room > 6 * word.length);
      const place = { x: x0, y: 1, yref: "paper", xanchor: "left", yanchor: "top", align: "left", showarrow: false };
      return fits ? [{ ...place, text, font: { size: 11, color: "#7a5400" } }] : [];
    });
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
