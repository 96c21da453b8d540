// One bank's page, which gathers all families.

function standingNodes(bank) {
  const watched = report.watch.find((row) => row.bank === bank);
  const tiles = report.consensus.filter((row) => row.bank === bank).map((row) => tile(
    { key: `standing_${row.question}`, title: QUESTIONS[row.question].label, meaning: QUESTIONS[row.question].meaning },
    row.rank, `of ${row.n_banks} · ${row.date}`,
    row.families.map(({ family, rank }) => `${family.replaceAll("_", " ")}\u00a0${rank}`).join(" · "),
  ));
  const rows = report.headlines.flatMap((headline) => {
    const own = placeOf(bank, headline.name);
    const before = formatted(own?.previous, headline.format);
    const unit = headline.format === "percent" ? "" : withUnit(headline.unit);
    return own ? [{ ...headline, ...own, unit, before, remark: remarkOn(own) || null }] : [];
  });
  const columns = [
    { column: "label", label: "Measure", format: "text" }, { column: "family", label: "Family", format: "text" },
    { column: "question", label: "Answers", format: "text" }, { column: "shown", label: "Now" },
    { column: "before", label: `On ${report.since}`, doubted: () => false }, { column: "unit", label: "Unit", format: "text" },
    { column: "rank", label: "Rank", ascending: true, show: (row) => row.place }, { column: "remark", label: "Remark", format: "text" },
  ];
  const about = { key: "all_measures", title: "Every family's latest figure", meaning: "Rank 1 is the riskiest.", wide: true };
  return [
    watched && el("p", { class: "lead" }, `${bank} ${watched.sentence}`),
    el("div", { class: "grid tiles" }, tiles),
    rows.length > 0 && el("div", { class: "grid" }, card(about, sortableTable(columns, rows))),
  ];
}

function bankNodes(named) {
  if (!report.banks.length) return [why("No bank has been measured yet; `sysrisk run` does that.")];
  const row = report.banks.find(({ bank }) => bank === (named ?? state.bank))
    ?? report.banks.find(({ bank }) => bank === report.watch[0]?.bank) ?? report.banks[0];
  state.bank = row.bank;
  const body = el("div");
  const update = () => refill(body, sectionsOf("bank", currentView(row.bank)));
  const open = (bank) => (location.hash = bankAddress(bank));
  const picker = menu({ id: "bank-picker" }, report.banks.map(({ bank }) => [bank, bank]), row.bank, open);
  const facts = [row.name, row.group, row.country, row.last_result ? `last result ${row.last_result}` : "no results yet"];
  update();
  return [
    el("div", { class: "controls" }, el("label", {}, "Bank", picker), periodControl(update), el("span", {}, facts.filter((fact) => fact && !fact.startsWith("(no ")).join(" · "))),
    ...standingNodes(row.bank),
    body,
  ];
}
