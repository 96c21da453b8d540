// The first screen: how stressed the system is, which banks to watch, and how far to trust that.

const STRESS_WORDS = [[0.95, "Extreme"], [0.8, "High"], [0.6, "Raised"], [0.25, "Normal"], [0, "Low"]];
const wholePercent = (share) => `${Math.floor(100 * share)}%`;

function gaugeRow({ name, label, meaning, format, date, value, previous, percentile, ...row }) {
  const decimals = decimalsFor([value, previous], format);
  const before = previous == null ? "" : `, ${formatted(previous, format, decimals)} ${sinceText()}`;
  const bar = percentile != null && `background: linear-gradient(to right, #0072b238 ${100 * percentile}%, transparent 0)`;
  return el(
    "tr", { id: `${name}_now`, title: `${meaning} As of ${date}${before}.` },
    el("td", { class: "text" }, format === "money" ? `${label}, ${report.money.unit}` : label),
    el("td", { class: "value" }, marked(formatted(value, format, decimals), isDoubted(row))),
    el("td", { style: bar }, percentile == null ? "–" : wholePercent(percentile)),
  );
}

function stressCard() {
  const { level, previous, gauges, weeks, history, n_gauges: counted } = report.stress;
  const heading = el("h2", {}, "How stressed is the system?");
  const heads = ["Index", "Now", "Weeks lower"].map((label, i) => el("th", { scope: "col", class: !i && "text" }, label));
  const table = gauges.length > 0
    && el("div", { class: "scroll", tabindex: 0 }, el("table", {}, el("tr", {}, heads), gauges.map(gaugeRow)));
  if (level == null) {
    const lack = gauges.length ? "No sound index has half a year of history yet." : "No system-wide index has results; see Health.";
    return el("section", { id: "stress", class: "card" }, heading, why(lack), table);
  }
  const word = STRESS_WORDS.find(([from]) => level >= from)[1];
  const trend = previous == null ? "" : wholePercent(previous) === wholePercent(level) ? `, as ${sinceText()}`
    : `, ${level > previous ? "up" : "down"} from ${wholePercent(previous)} ${sinceText()}`;
  return el(
    "section", { id: "stress", class: "card", "data-value": level }, heading,
    el("p", {}, el("b", { class: "verdict" }, word), ` Higher than in ${wholePercent(level)} of weeks${trend}.`),
    sparkline(weeks, history, `The mean percentile of ${counted} indices, week by week`), table,
  );
}

function watchCard() {
  const items = report.watch.map(({ bank, sentence }) => el("li", {}, bankLink(bank), ` ${sentence}`));
  const note = `Fragility is how hard a bank is hit; importance is how much the system suffers with it. Changes are from ${report.since}.`;
  return el(
    "section", { id: "watch", class: "card" }, el("h2", {}, "Which banks to watch?"),
    items.length ? [el("ol", {}, items), el("p", { class: "note" }, note)] : why("No measure ranks two banks yet."),
  );
}

function trustCard() {
  const present = new Set([...report.ranking.map((row) => row.measure), ...report.stress.gauges.map((row) => row.name)]);
  const count = (verdict) => report.card.filter((row) => present.has(row.measure) && row.verdict === verdict).length;
  const { n_crises: crises, n_better: better } = report.card.find((row) => row.measure === "consensus_fragility");
  const past = crises ? `Fragility ranked the losses better than plain leverage in ${better} of ${crises} past ${crises > 1 ? "crises" : "crisis"}.`
    : "No past crisis tests the ranking yet.";
  return present.size > 0 && el(
    "section", { id: "trust", class: "card" }, el("h2", {}, "How far to trust it?"),
    el("p", {}, `Of ${present.size} measures, ${count("holds")} held in their backtests here, ${count("fails")} fail (✗) `
      + `and ${count("untested")} have nothing to test yet. ${past} `, el("a", { href: "#evidence" }, "Report card")),
  );
}

function mapCard() {
  const answers = groupBy(report.consensus, (row) => row.bank);
  const banks = report.banks.map((row) => ({
    ...row, watched: report.watch.some(({ bank }) => bank === row.bank),
    ...Object.fromEntries((answers.get(row.bank) ?? []).map(({ question, score }) => [question, score])),
  })).filter((row) => row.fragility != null && row.importance != null);
  const sized = banks.some((row) => row.liabilities) ? "Areas are liabilities; dark banks are those to watch." : "Dark banks are those to watch.";
  return el(
    "section", { id: "map", class: "card" }, el("h2", {}, "Fragility against importance"),
    banks.length ? [scatter(banks), el("p", { class: "note" }, sized)] : why("It needs measures of both kinds."),
  );
}

const briefNode = () => el("div", { id: "brief" }, stressCard(), el("div", {}, watchCard(), trustCard()), mapCard());
