// The overview, and the add-ons that families bring to it.

/**
 * An add-on is called with a function that redraws the overview, and returns its `controls` and
 * `show(banks)`. That gives any of: a `lead` sentence, `tiles` and `cards`; and for the ranking
 * `fill(rows, put)`, `columns(rows)`, the `measures` that those columns replace, and a `note`.
 * A column that is `always` shown needs no choosing.
 */
const addOns = [];

const setting = (name, update) => (value) => {
  state[name] = value;
  update();
};

function filterControl(name, label, update) {
  const values = distinct(report.banks.map((row) => row[name])).sort();
  const options = [[null, "All banks"], ...values.map((value) => [value, value])];
  return values.length > 1 && el("label", {}, label, menu({ id: name }, options, state[name], setting(name, update)));
}

function overviewNodes() {
  const figures = report.views.overview.flatMap((section) => section.figures);
  const [ranking, details, indices] = [el("div"), el("div", { class: "unprinted" }), el("div", { class: "unprinted" })];
  const started = addOns.map((start) => start(update));
  const chooser = columnChooser(update);

  function update() {
    const members = report.banks.filter((row) => ["group", "country"].every((name) => [null, row[name]].includes(state[name])));
    const banks = new Set(members.map((row) => row.bank));
    const parts = started.map(({ show }) => show(banks));
    const all = (name) => parts.flatMap((part) => part[name] || []);
    refill(ranking, rankingCard(banks, all, chooser));
    refill(details, all("lead"), el("div", { class: "grid tiles" }, all("tiles")), el("div", { class: "grid" }, all("cards"), moversCard(banks)));
  }

  function updateAll() {
    update();
    refill(indices, sectionNodes({ title: figures.length > 0 && "The system's indices", figures }, currentView()));
  }

  const filters = [filterControl("group", "Group", update), filterControl("country", "Country", update), chooser.node];
  const assumptions = [...started.flatMap((addOn) => addOn.controls ?? []), periodControl(updateAll)];
  updateAll();
  const controls = (nodes) => el("div", { class: "card controls unprinted" }, nodes);
  return [briefNode(), controls(filters), ranking, controls(assumptions), details, indices];
}
