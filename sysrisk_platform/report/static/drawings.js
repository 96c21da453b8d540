// What is drawn by hand in SVG, so that each bank is a link that the keyboard reaches.

const MOST_LABELS = 30;
const MOST_NODES = 30;
const MOST_LINKS = 45;

function sparkline(days, values, label) {
  const [width, height] = [300, 54];
  const x = (day) => (width * Math.max(daysBetween(days[0], day), 0)) / daysBetween(days[0], days.at(-1));
  const y = (value) => 3 + (height - 6) * (1 - value);
  const shades = report.crises.filter(({ end }) => end > days[0]).map(({ name, start, end }) =>
    svg("rect", { x: x(start), width: x(end) - x(start), height, class: "crisis" }, svg("title", {}, name)));
  const points = days.map((day, i) => `${x(day).toFixed(1)},${y(values[i]).toFixed(1)}`).join(" ");
  return svg(
    "svg", { viewBox: `0 0 ${width + 4} ${height + 13}`, role: "img", "aria-label": label },
    shades, svg("polyline", { points, class: "line" }), svg("circle", { cx: width, cy: y(values.at(-1)), r: 3 }),
    svg("text", { y: height + 11, class: "axis" }, days[0].slice(0, 4)),
    svg("text", { x: width, y: height + 11, class: "axis", "text-anchor": "end" }, days.at(-1).slice(0, 4)),
  );
}

/** The first place around a point where its label meets no earlier one, if there is any. */
function labelPlace({ x, y, r, bank }, taken, width) {
  const [w, h] = [7 * bank.length + 2, 12];
  const corners = [[x + r + 2, y - h / 2], [x - r - w - 2, y - h / 2], [x - w / 2, y - r - h], [x - w / 2, y + r]];
  const boxes = corners.map(([left, top]) => ({ left, top, right: left + w, bottom: top + h }));
  const apart = (a, b) => a.right < b.left || b.right < a.left || a.bottom < b.top || b.bottom < a.top;
  const box = boxes.find((one) => one.left >= 0 && one.right <= width && taken.every((other) => apart(one, other)));
  if (box) taken.push(box);
  return box;
}

/** `banks` have `fragility` and `importance` from 0 to 1, `liabilities` and `watched`. */
function scatter(banks) {
  const [width, height, edge] = [400, 360, 24];
  const most = largest(banks.map((row) => row.liabilities));
  const radius = banks.length > 60 ? 11 : 20;
  const points = banks.map((row) => ({
    ...row, x: edge + (width - 2 * edge) * row.importance, y: 10 + (height - edge - 14) * (1 - row.fragility),
    r: row.liabilities ? Math.max(radius * Math.sqrt(row.liabilities / most), 3) : 4,
  }));
  const urgency = (point) => point.watched + point.fragility * point.importance;
  const taken = [];
  const dots = points.sort((a, b) => urgency(b) - urgency(a)).map((point, i) => {
    const box = i < MOST_LABELS && labelPlace(point, taken, width);
    const facts = [`${point.bank}: fragility ${formatted(point.fragility, "percent", 0)}`,
      `importance ${formatted(point.importance, "percent", 0)}`,
      point.liabilities && `liabilities ${formatted(point.liabilities, "money")} ${report.money.unit}`];
    return svg(
      "a", { href: bankAddress(point.bank), class: point.watched ? "dot watched" : "dot", tabindex: box ? 0 : -1 },
      svg("title", {}, facts.filter(Boolean).join(", ")), svg("circle", { cx: point.x, cy: point.y, r: point.r }),
      box && svg("text", { x: box.left, y: box.bottom - 2 }, point.bank),
    );
  });
  const [middleX, middleY] = [width / 2, 10 + (height - edge - 14) / 2];
  return svg(
    "svg", { viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": "Fragility against importance" },
    svg("rect", { x: middleX, y: 0, width: middleX, height: middleY, class: "crisis" }),
    svg("path", { d: `M16,0V${height - 18}H${width}M16,${middleY}H${width}M${middleX},0V${height - 18}`, class: "rule" }),
    svg("text", { x: width, y: height - 4, class: "axis", "text-anchor": "end" }, "More important to the system →"),
    svg("text", { transform: "translate(11 0) rotate(-90)", class: "axis", "text-anchor": "end" }, "More fragile →"),
    dots,
  );
}

function networkDrawing(field, rows, most) {
  const above = rows.filter((row) => row[field.column] > (row.floor ?? 0)).sort((a, b) => b[field.column] - a[field.column]);
  const links = above.slice(0, MOST_LINKS);
  // With few banks each keeps its place as the date moves.
  const groups = new Map(report.banks.map((row) => [row.bank, row.group]));
  const named = groups.size <= MOST_NODES ? [...groups.keys()] : distinct(links.flatMap((row) => [row.source, row.target]));
  const banks = named.sort((a, b) => `${groups.get(a)}\n${a}`.localeCompare(`${groups.get(b)}\n${b}`));
  const at = (bank, radius) => {
    const angle = (2 * Math.PI * banks.indexOf(bank)) / banks.length;
    return [radius * Math.sin(angle), -radius * Math.cos(angle)];
  };
  const arrows = [...links].reverse().map((row) => {
    const strength = row[field.column] / most;
    const [[x0, y0], [x1, y1]] = [at(row.source, 190), at(row.target, 184)];
    const bend = [0.2 * (x0 + x1) + 0.06 * (y1 - y0), 0.2 * (y0 + y1) - 0.06 * (x1 - x0)];
    return svg("path", {
      d: `M${x0},${y0}Q${bend} ${x1},${y1}`, class: "link", "marker-end": "url(#arrow)",
      "stroke-width": 0.5 + 5 * strength, opacity: 0.3 + 0.7 * Math.sqrt(strength),
    }, svg("title", {}, `${row.source} to ${row.target}: ${formatted(row[field.column], field.format)}`));
  });
  const nodes = banks.map((bank) => {
    const sent = sum(links.filter((row) => row.source === bank), field.column) / (sum(links, field.column) || 1);
    const [[cx, cy], [x, y]] = [at(bank, 196), at(bank, 218)];
    const anchor = Math.abs(x) < 30 ? "middle" : x > 0 ? "start" : "end";
    return svg("a", { href: bankAddress(bank), class: "dot" }, svg("circle", { cx, cy, r: 3 + 15 * Math.sqrt(sent) }),
      svg("text", { x, y: y + 4, "text-anchor": anchor }, bank));
  });
  const head = { id: "arrow", viewBox: "0 0 10 10", refX: 6, refY: 5, orient: "auto", markerUnits: "userSpaceOnUse", markerWidth: 11, markerHeight: 11 };
  const floor = largest(rows.map((row) => row.floor));
  const strongest = links.slice(0, 3).map((row) => `${row.source} → ${row.target} ${formatted(row[field.column], field.format)}`);
  const summary = `Noise alone gives a link ${formatted(floor, field.format)}; weaker ones are not drawn. `
    + (links.length ? `Of the ${links.length} strongest above it, the first are ${strongest.join(", ")}.` : "None is above it.");
  return [
    svg("svg", { viewBox: "-320 -240 640 480", role: "group", "aria-label": summary },
      svg("defs", {}, svg("marker", head, svg("path", { d: "M0,1L10,5L0,9z" }))), arrows, nodes),
    el("p", { class: "note" }, summary),
  ];
}

function networkNode(figure, rows) {
  const byDay = groupBy(rows, (row) => row.x);
  const days = [...byDay.keys()].sort();
  const most = largest(rows.map((row) => row[figure.fields[0].column]));
  const [drawing, shown] = [el("div"), el("output")];
  const slider = el("input", { type: "range", min: 0, max: days.length - 1, value: days.length - 1, oninput: draw });
  function draw() {
    const day = days[slider.valueAsNumber];
    shown.textContent = day;
    slider.setAttribute("aria-valuetext", day);
    refill(drawing, networkDrawing(figure.fields[0], byDay.get(day), most));
  }
  draw();
  return el("div", { class: "network" }, el("label", { class: "pair" }, "Date", slider, shown), drawing);
}
