// Sortable tables. A column is a figure's field, and may add:
// unit, meaning, signed, show(row), doubted(row), remark(row), background(row) and ascending.

const TEXT_FORMATS = ["text", "bank", "status"];
const LONGEST_UNWRAPPED = 45;
const LONGEST_NARROW_LABEL = 22;

/** `order` is {column, descending}; clicks change it in place, so a caller can keep it. */
function sortableTable(allColumns, rows, order = {}) {
  const columns = allColumns.filter(({ column }) => rows.some((row) => row[column] != null));
  const body = el("tbody");
  const cellMakers = columns.map((column) => cellMaker(column, rows));
  const lines = new Map(rows.map((row) => [row, el("tr", {}, cellMakers.map((make) => make(row)))]));
  const heads = columns.map((column) => {
    const isText = TEXT_FORMATS.includes(column.format);
    const onclick = () => {
      order.descending = order.column === column.column ? !order.descending : !(isText || column.ascending);
      order.column = column.column;
      arrange();
    };
    const label = el("span", { class: "label" }, withUnit(column.label));
    const unit = column.unit && el("small", {}, withUnit(column.unit));
    return el(
      "th",
      {
        scope: "col", title: column.meaning, "data-column": column.column,
        class: isText ? "text" : column.label.length > LONGEST_NARROW_LABEL && "long",
      },
      el("button", { type: "button", onclick }, label, unit),
    );
  });

  function arrange() {
    const sorted = order.column ? [...rows].sort(comparing(order)) : rows;
    body.replaceChildren(...sorted.map((row) => lines.get(row)));
    heads.forEach((head, i) => {
      if (columns[i].column !== order.column) head.removeAttribute("aria-sort");
      else head.setAttribute("aria-sort", order.descending ? "descending" : "ascending");
    });
  }

  arrange();
  const table = el("table", {}, el("thead", {}, el("tr", {}, heads)), body);
  return el("div", { class: "scroll", tabindex: 0 }, table);
}

/** Missing values come last either way. */
function comparing({ column, descending }) {
  return ({ [column]: a }, { [column]: b }) => {
    if (a == null || b == null) return (a == null) - (b == null);
    const difference = typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b;
    return descending ? -difference : difference;
  };
}

function cellMaker(column, rows) {
  const { format } = column;
  const isText = TEXT_FORMATS.includes(format);
  const decimals = isText ? 0 : decimalsFor(rows.map((row) => row[column.column]), format);
  return (row) => {
    const value = row[column.column];
    const doubted = !isText && value != null && (column.doubted ?? isDoubted)(row);
    let content = isText ? (value ?? "") : formatted(value, format, decimals, column.signed);
    if (column.show) content = column.show(row);
    else if (format === "bank" && isBank(value)) content = bankLink(value);
    const classes = [
      isText && "text",
      isText && value?.length > LONGEST_UNWRAPPED && "prose",
      format === "status" && `status-${value}`,
      format === "p_value" && value != null && value < 0.05 && "strong",
      doubted && "doubted",
    ];
    const background = !doubted && value != null && column.background?.(row);
    const attributes = {
      class: classes.filter(Boolean).join(" ") || null,
      style: background && `background: ${background}`,
      title: column.remark?.(row) || (doubted && (row.mark ?? DOUBT)),
      "data-column": column.column,
      "data-value": value,
    };
    return el("td", attributes, content, doubted && "†");
  };
}
