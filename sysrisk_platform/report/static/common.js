// The page's data, and how numbers and elements are made from it. Names are only ever set as text.

let report;
const DAY_MS = 864e5;
const DOUBT = "Is marked as implausible, or rests on a fit that did not converge";
const FAILS = "\u00a0✗";

async function unpack(name) {
  const raw = atob(document.getElementById(`data-${name}`).text);
  const bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

/** Labels of the measures that fail, each with the reason, by name. */
const failing = new Map();

async function loadReport() {
  report = await unpack("report");
  for (const measure of [...report.headlines, ...report.stress.gauges]) {
    const { verdict, reason } = report.card.find((row) => row.measure === measure.name);
    if (verdict !== "fails") continue;
    failing.set(measure.name, { label: measure.label, reason });
    Object.assign(measure, { label: measure.label + FAILS, meaning: `${measure.meaning} It fails its tests: ${reason}` });
  }
}

async function loadView(name) {
  if (report.views[name]) return;
  const sections = await unpack(name);
  const labels = new Set([...failing.values()].map(({ label }) => label));
  const crossed = (text) => (labels.has(text) ? text + FAILS : text);
  for (const figure of sections.flatMap((section) => section.figures)) {
    const shown = [figure.key, figure.headline, ...figure.fields.map(({ column }) => column)];
    figure.fails = distinct(shown).flatMap((measure) => failing.get(measure) ?? []);
    if (figure.fails.length && figure.fields.length === 1) figure.title += FAILS;
    // The tables of evidence name measures by their labels.
    for (const column of figure.family ? [] : Object.values(figure.rows)) column.labels &&= column.labels.map(crossed);
  }
  report.views[name] = sections;
}

function el(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

/** `options` are [value, label] pairs. */
function menu(attributes, options, chosen, onChange) {
  const entries = options.map(([value, label]) => el("option", { selected: value === chosen }, label));
  const onchange = (event) => onChange(options[event.target.selectedIndex][0]);
  return el("select", { ...attributes, onchange }, entries);
}

const cellOf = (column, i) => (column.codes ? column.labels[column.codes[i]] : column[i]);

/** Rows as objects, from columns; only one bank's if it is given. */
function rowsOf(columns, bank) {
  const entries = Object.entries(columns);
  const first = entries[0][1];
  const rows = [];
  for (let i = 0; i < (first.codes ?? first).length; i++) {
    if (bank !== undefined && cellOf(columns.bank, i) !== bank) continue;
    const row = {};
    for (const [name, column] of entries) row[name] = cellOf(column, i);
    rows.push(row);
  }
  return rows;
}

function groupBy(rows, key) {
  const groups = new Map();
  for (const row of rows) {
    if (!groups.has(key(row))) groups.set(key(row), []);
    groups.get(key(row)).push(row);
  }
  return groups;
}

const distinct = (values) => [...new Set(values)];
const sum = (rows, name) => rows.reduce((total, row) => total + (row[name] ?? 0), 0);
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value ?? 0)), 0);
const isDoubted = (row) => row.converged === 0 || row.converged === false || Boolean(row.mark);
const daysBetween = (earlier, later) => (Date.parse(later) - Date.parse(earlier)) / DAY_MS;
const daysBefore = (day, days) => new Date(Date.parse(day) - days * DAY_MS).toISOString().slice(0, 10);
const withUnit = (text) => text.replaceAll("{money}", report.money.unit);
const familyNamed = (name) => report.families.find((family) => family.name === name);
const isBank = (name) => report.banks.some((row) => row.bank === name);
const bankAddress = (bank) => `#bank/${encodeURIComponent(bank)}`;
const bankLink = (bank) => el("a", { href: bankAddress(bank) }, bank);
const sinceText = () => (report.since_publication ? `at the last publication (${report.since})` : "a week before");

/** A stored value in the unit that the page shows. */
function scaled(value, format) {
  if (value == null) return null;
  return format === "money" ? value / report.money.millions : format === "percent" ? 100 * value : value;
}

/** One number of decimals for values that stand together. */
function decimalsFor(values, format) {
  const most = scaled(largest(values), format);
  if (format === "integer") return 0;
  if (format === "money") return most >= 10000 ? 0 : most >= 5 ? 1 : 2;
  if (format === "percent") return most >= 15 ? 1 : 2;
  return most >= 100 ? 1 : most >= 0.1 || most === 0 ? 2 : 4;
}

function formatted(value, format, decimals = decimalsFor([value], format), signed = false) {
  if (value == null) return "–";
  if (typeof value === "string") return value;
  if (format === "p_value") return value < 0.001 ? "<0.001" : value.toFixed(3);
  const digits = Math.abs(scaled(value, format)).toLocaleString("en-US", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
  const suffix = format === "percent" ? "%" : "";
  if (/[1-9]/.test(digits)) return (value < 0 ? "−" : signed ? "+" : "") + digits + suffix;
  // A small amount is not none.
  const tiny = value > 0 && !signed && decimals > 0 && format !== "number";
  return (tiny ? `<${(10 ** -decimals).toFixed(decimals)}` : digits) + suffix;
}

const signedText = (value, format, decimals) => formatted(value, format, decimals, true);

function marked(text, doubted) {
  return doubted ? el("span", { class: "doubted", title: DOUBT }, `${text}†`) : text;
}
