// The page's data, and how numbers and elements are made from it. Names are only ever set as text.

let report;
const DAY_MS = 864e5;
const DOUBT = "Rests on a fit that did not converge";

async function loadReport() {
  const bytes = Uint8Array.from(atob(document.getElementById("data").text), (c) => c.charCodeAt(0));
  const text = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  report = await new Response(text).json();
}

function el(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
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
const isDoubted = (row) => row.converged === 0 || row.converged === false;
const daysBetween = (earlier, later) => (Date.parse(later) - Date.parse(earlier)) / DAY_MS;
const daysBefore = (day, days) => new Date(Date.parse(day) - days * DAY_MS).toISOString().slice(0, 10);
const withUnit = (text) => text.replaceAll("{money}", report.money.unit);
const familyNamed = (name) => report.families.find((family) => family.name === name);
const isBank = (name) => report.banks.some((row) => row.bank === name);
const bankLink = (bank) => el("a", { href: `#bank/${encodeURIComponent(bank)}` }, bank);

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
