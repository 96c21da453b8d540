// The views, and the address that selects one: #overview, #bank/TICKER, #system, #evidence, #health.

const PERIODS = [[Infinity, "All"], [1826, "5 years"], [365, "1 year"], [91, "3 months"]];
const OLD_AFTER_DAYS = 7;
const state = { group: null, country: null, columns: null, period: Infinity, bank: undefined };

function currentView(bank) {
  return { bank, since: state.period === Infinity ? "" : daysBefore(report.day, state.period) };
}

const periodControl = (update) => el("label", {}, "History", menu({ id: "period" }, PERIODS, state.period, setting("period", update)));
const sectionsOf = (name, view = currentView()) => report.views[name].flatMap((section) => sectionNodes(section, view));

function systemNodes() {
  const body = el("div");
  const update = () => refill(body, sectionsOf("system"));
  update();
  return [el("div", { class: "controls" }, periodControl(update)), body];
}

function evidenceNodes() {
  const lead = "Every model was fitted on earlier data only, so its history is a test out of sample. "
    + "The results stand as they came out, poor ones too.";
  return [el("p", { class: "lead" }, lead), ...sectionsOf("evidence")];
}

function healthNodes() {
  const labels = { name: "Family", description: "What it measures", date: "Last result", reason: "Why none" };
  const columns = Object.entries(labels).map(([column, label]) => ({ column, label, format: "text" }));
  const about = { key: "families", title: "Families", meaning: "The methods, and how far each has run.", wide: true };
  return [...sectionsOf("health"), card(about, sortableTable(columns, report.families))];
}

const VIEWS = new Map([
  ["overview", overviewNodes], ["bank", bankNodes], ["system", systemNodes],
  ["evidence", evidenceNodes], ["health", healthNodes],
]);

async function showView() {
  const [asked, encoded] = location.hash.slice(1).split("/");
  const name = VIEWS.has(asked) ? asked : "overview";
  const named = report.banks.find(({ bank }) => encodeURIComponent(bank) === encoded)?.bank;
  const { hash } = location;
  document.body.setAttribute("aria-busy", "true");
  await loadView(name);
  if (hash !== location.hash) return;
  for (const link of document.querySelectorAll("nav a")) {
    if (link.hash === `#${name}`) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  refill(document.getElementById("view"), VIEWS.get(name)(named));
  document.body.dataset.view = name;
  document.body.setAttribute("aria-busy", String(drawings.length > 0));
}

/** The reader's clock, not the writer's: a mailed report ages. */
function warnIfOld() {
  const age = Math.floor(daysBetween(report.day, new Date().toISOString()));
  if (age > OLD_AFTER_DAYS && !report.past && !report.synthetic) {
    document.querySelector("#warnings ul").prepend(el("li", {}, el("b", {}, "Old."), ` These results are ${age.toLocaleString("en-US")} days old.`));
  }
}

loadReport().then(() => {
  warnIfOld();
  showView();
  window.addEventListener("hashchange", async () => {
    const sameView = location.hash.startsWith(`#${document.body.dataset.view}/`);
    await showView();
    if (sameView) document.getElementById("bank-picker")?.focus();
    window.scrollTo(0, 0);
  });
}, (error) => {
  refill(document.getElementById("view"), why(`This browser is too old for the report, or the file is damaged: ${error}`));
});
