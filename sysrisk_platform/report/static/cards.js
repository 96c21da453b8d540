// A figure as a card: title, unit, meaning, its menu, and the chart, the table or why there is none.
// `view` holds the bank whose view it is, if any, and the first day of the histories.

const choices = new Map();
const drawings = [];

/** Charts are drawn one at a time once their cards are in the page, so that it stays responsive. */
function drawLater(node, chart) {
  drawings.push([node, chart]);
  if (drawings.length > 1) return;
  document.body.setAttribute("aria-busy", "true");
  setTimeout(async function drawNext() {
    const [target, make] = drawings[0];
    try {
      if (target.isConnected) await plot(target, make(target.clientWidth));
    } finally {
      drawings.shift();
      if (drawings.length) setTimeout(drawNext);
      else document.body.setAttribute("aria-busy", "false");
    }
  });
}

function chartNode(chart, label) {
  const node = el("div", { class: "chart", role: "img", "aria-label": label, style: "height: 210px" });
  drawLater(node, chart);
  return node;
}

/** Replace a node's children, and free the charts among them. */
function refill(node, ...children) {
  node.querySelectorAll(".js-plotly-plot").forEach((chart) => Plotly.purge(chart));
  node.replaceChildren(...children.flat().filter(Boolean));
}

function cardParts({ title, unit, meaning }, asOf, control) {
  const facts = [unit && withUnit(unit), asOf].filter(Boolean).join(" · ");
  const heading = el("h3", {}, title, " ", el("span", { class: "unit" }, facts));
  return [el("div", { class: "card-head" }, heading, control), el("p", { class: "meaning" }, meaning)];
}

function card(about, ...content) {
  const attributes = { id: about.key, class: about.wide ? "card wide" : "card" };
  return el("section", attributes, cardParts(about, about.asOf), ...content);
}

const why = (text) => el("p", { class: "why" }, text);

function whyNoRows(figure, view) {
  const family = familyNamed(figure.family);
  if (family?.reason) return `No results: ${family.reason}`;
  const reason = new Map(family?.bank_reasons).get(view.bank);
  if (reason) return `No results for this bank. Its last skipped or troubled fit says: ${reason}`;
  return figure.lacking || (view.bank === undefined ? "No results; see Health." : "No results for this bank.");
}

/** A choice can have its own format and unit, which apply to the axis that carries the measure. */
function asChosen(figure, { format, unit }) {
  if (!format) return figure;
  if (figure.x?.label === "") return { ...figure, unit, x: { ...figure.x, format } };
  return { ...figure, unit, fields: figure.fields.map((field) => ({ ...field, format })) };
}

/** The bank's latest value of a ranking measure, and how many banks are riskier by it. */
function placeOf(bank, measure) {
  const rows = report.ranking.filter((row) => row.measure === measure);
  const own = rows.find((row) => row.bank === bank);
  if (!own) return null;
  const { sign, format } = report.headlines.find(({ name }) => name === measure);
  const rank = 1 + rows.filter((row) => sign * row.value > sign * own.value).length;
  const tied = rows.some((row) => row !== own && row.value === own.value) ? "joint " : "";
  return { ...own, rank, shown: formatted(own.value, format), place: `${tied}${rank} of ${rows.length}` };
}

function placeNode(own) {
  const unit = own && el("span", { class: "unit" }, `rank ${own.place}`);
  return own && el("span", { class: "place" }, el("b", {}, marked(own.shown, isDoubted(own))), unit);
}

function factList(fields, row) {
  return el("dl", { class: "facts" }, fields.map(({ column, label, format }) => {
    const doubted = isDoubted(row) && typeof row[column] === "number";
    return el("div", {}, el("dt", {}, withUnit(label)), el("dd", {}, marked(formatted(row[column], format), doubted)));
  }));
}

function figureCard(figure, view) {
  const { meaning } = report.headlines.find(({ name }) => name === figure.headline) ?? figure;
  const node = card(figure);
  const allRows = rowsOf(figure.rows, figure.among_peers ? undefined : view.bank);
  const options = distinct(allRows.map((row) => row.choice));

  function show(choice) {
    const chosen = allRows.filter((row) => row.choice === choice);
    const rows = figure.kind === "history" ? chosen.filter((row) => row.x >= view.since) : chosen;
    const shown = asChosen({ ...figure, meaning }, chosen[0] ?? {});
    const choose = (value) => {
      choices.set(figure.key, value);
      show(value);
      node.querySelector("select").focus();
    };
    const control = options.length > 1
      ? menu({ "aria-label": figure.title }, options.map((option) => [option, option]), choice, choose)
      : choice && el("span", { class: "unit" }, choice);
    refill(node, cardParts(shown, rows[0]?.as_of, control || placeNode(placeOf(view.bank, figure.headline))), ...content(shown, rows, chosen));
  }

  function content(shown, rows, chosen) {
    if (!chosen.length) return [why(whyNoRows(figure, view))];
    if (!rows.length) return [why(`No results in this period; the last is of ${chosen.at(-1).x}.`)];
    const notes = [
      rows.some(isDoubted) && (figure.kind !== "history" || rows.every(isDoubted))
        && `† ${DOUBT}${figure.kind === "heatmap" ? "; such cells are left blank" : ""}.`,
      ...(figure.headline ? [] : figure.fails).map(({ label, reason }) => `${label}${FAILS} fails its tests: ${reason}`),
      rows.length === 1 && rows[0].mark && `Marked: ${rows[0].mark}.`,
      figure.among_peers && !rows.some((row) => row.bank === view.bank) && "Only its peers appear here.",
    ].filter(Boolean).map((text) => el("p", { class: "note" }, text));
    if (figure.kind === "bars" && rows.every((row) => figure.fields.every(({ column }) => row[column] === 0))) {
      return [why(marked("It is zero in every case.", rows.some(isDoubted))), ...notes];
    }
    if (figure.kind === "network") return [networkNode(shown, rows), ...notes];
    if (figure.kind === "facts") return [factList(shown.fields, rows[0]), ...notes];
    if (figure.kind === "table") return [sortableTable(shown.fields, rows), ...notes];
    const chart = chartNode((width) => CHARTS[figure.kind](shown, rows, { ...view, width }), figure.title);
    // Its long labels would squeeze the cells on a phone.
    const wideMap = figure.kind === "heatmap" && figure.wide;
    if (wideMap) chart.style.minWidth = `${240 + 44 * distinct(rows.map((row) => row.x)).length}px`;
    return [wideMap || figure.kind === "intervals" ? el("div", { class: "scroll" }, chart) : chart, ...notes];
  }

  show(options.includes(choices.get(figure.key)) ? choices.get(figure.key) : options[0]);
  return node;
}

/** A family with no results at all gets one line that says why, not a card for each figure. */
function sectionNodes({ title, figures }, view) {
  const silent = distinct(figures.map((figure) => familyNamed(figure.family))).filter((family) => family?.reason);
  const shown = figures.filter((figure) => !familyNamed(figure.family)?.reason);
  const small = shown.length > 4 && shown.every((figure) => figure.backdrop);
  return [
    title && el("h2", {}, title),
    shown.some((figure) => figure.backdrop)
      && el("p", { class: "meaning" }, "The heavy line is this bank; grey is the median and the middle half of all banks."),
    el("div", { class: small ? "grid three" : "grid" }, shown.map((figure) => figureCard(figure, view))),
    ...(title ? silent : []).map((family) => why(`No results from ${family.name}: ${family.reason}`)),
  ];
}

function tile({ key, title, meaning }, value, unit, detail) {
  return el(
    "section",
    { id: key, class: "card tile" },
    el("h3", {}, title),
    el("div", { class: "value" }, value, el("span", { class: "unit" }, unit)),
    el("div", { class: "detail" }, detail),
    el("p", { class: "meaning" }, meaning),
  );
}

