// Plotly traces and layouts for each kind of figure: (figure, rows, view) => {traces, layout}.

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#1b2530"];
// Lines differ in pattern too; dots are kept for what is in doubt.
const DASHES = ["solid", "dash", "longdashdot", "longdash", "dashdot"];
const GREY = "#8b95a1";
const ONE_SIDED = [[0, "#f7fbff"], [0.5, "#6baed6"], [1, "#08306b"]];
const TWO_SIDED = [[0, "#a84800"], [0.25, "#f1a340"], [0.5, "#f7f7f7"], [0.75, "#67a9cf"], [1, "#0b4a80"]];
const MOST_CURVES = 8;
const MOST_NAME_ROWS = 3;
const UNCONVERGED = "In doubt†";

/** Plotly reads tags and %{...} in its texts. */
const plain = (text) => String(text).replace(/[&<>%]/g, (letter) => `&#${letter.charCodeAt(0)};`);
const isNarrow = () => window.innerWidth <= 760;
const valuesOf = (rows, name, format) => rows.map((row) => scaled(row[name], format));
const suffixOf = (format) => (format === "percent" ? "%" : "");

function hoverNumber(axis, values, format) {
  return `%{${axis}:,.${decimalsFor(values, format)}f}${suffixOf(format)}`;
}

function valueAxis(format, more) {
  return { ticksuffix: suffixOf(format), gridcolor: "#ebeef2", zerolinecolor: "#c5ccd4", ...more };
}

function referenceLine(figure, axis) {
  if (figure.reference == null) return [];
  const across = axis === "y" ? "x" : "y";
  const at = scaled(figure.reference, figure.fields[0].format);
  return [{
    type: "line", [`${across}ref`]: "paper", [`${across}0`]: 0, [`${across}1`]: 1,
    [`${axis}0`]: at, [`${axis}1`]: at, line: { color: "#56626f", width: 1, dash: "dash" },
  }];
}

function bandTrace(rows, x, low, high, format, fillcolor, name) {
  const runs = [[]];
  rows.forEach((row, i) => {
    if (row[low] == null || row[high] == null || isDoubted(row)) runs.push([]);
    else runs.at(-1).push([x[i], scaled(row[low], format), scaled(row[high], format)]);
  });
  const outline = runs.filter((run) => run.length).flatMap((run) => [
    ...run.map(([at, bottom]) => [at, bottom]),
    ...run.map(([at, , top]) => [at, top]).reverse(),
    [null, null],
  ]);
  return {
    x: outline.map((point) => point[0]), y: outline.map((point) => point[1]), name, fillcolor,
    mode: "none", fill: "toself", hoverinfo: "skip", showlegend: Boolean(name),
  };
}

/** Each field, or each series, as a line; its unconverged stretches are grey and dotted. */
function lineTraces(figure, rows, xOf, withBreaks = (series) => series) {
  const lines = [...groupBy(rows, (row) => row.series)].flatMap(([name, series]) =>
    figure.fields.map((field) => ({ field, name: name ?? field.label, series: withBreaks(series) })),
  );
  const firstDoubted = lines.findIndex(({ series }) => series.some(isDoubted));
  return lines.flatMap(({ field, name, series }, i) => {
    const { column, format, low, high } = field;
    const color = COLOURS[i % COLOURS.length];
    const x = series.map(xOf);
    const y = valuesOf(series, column, format);
    const decimals = decimalsFor(series.map((row) => row[column]), format);
    const band = (row) => `${formatted(row[low], format, decimals)} to ${formatted(row[high], format, decimals)}`;
    const text = series.map((row) =>
      plain(formatted(row[column], format, decimals) + (low && row[low] != null ? ` (${band(row)})` : "")));
    const part = (doubted, style) => {
      const shown = y.map((value, k) => (isDoubted(series[k]) === doubted ? value : null));
      // A point between two gaps draws no line.
      const size = shown.map((_, k) => (shown[k - 1] == null && shown[k + 1] == null ? 5 : 0));
      const dots = size.some((s, k) => s && shown[k] != null);
      return {
        x, y: shown, text, hovertemplate: "%{text}", mode: dots ? "lines+markers" : "lines",
        marker: dots ? { size, opacity: 1, line: { width: 0 } } : {}, ...style,
      };
    };
    const traces = [part(false, { name: plain(name), line: { color, width: 1.6, dash: DASHES[i % DASHES.length] } })];
    if (low) traces.unshift(bandTrace(series, x, low, high, format, `${color}33`));
    if (series.some(isDoubted)) {
      const line = { color: "#56626f", width: 1.2, dash: "dot" };
      traces.push(part(true, { name: UNCONVERGED, line, showlegend: i === firstDoubted, meta: "doubted" }));
    }
    return traces;
  });
}

/** A line does not bridge a stretch without results. */
function withGaps(rows) {
  const longest = Math.max(45, 14 * report.week_step);
  return rows.flatMap((row, i) =>
    i && daysBetween(rows[i - 1].x, row.x) > longest ? [{ x: daysBefore(row.x, 1) }, row] : [row]);
}

function timeLayout(days, format) {
  const [first, last] = [days.reduce((a, b) => (a < b ? a : b)), days.reduce((a, b) => (a > b ? a : b))];
  const shapes = report.crises.filter((crisis) => crisis.end >= first && crisis.start <= last).map((crisis) => ({
    type: "rect", yref: "paper", y0: 0, y1: 1, layer: "below", line: { width: 0 },
    x0: crisis.start > first ? crisis.start : first, x1: crisis.end < last ? crisis.end : last,
    fillcolor: "rgba(230, 159, 0, 0.13)", name: plain(crisis.name),
  }));
  const range = first < last ? [first, last] : [daysBefore(first, 3), daysBefore(last, -3)];
  return {
    shapes, hovermode: "x unified", yaxis: valueAxis(format),
    xaxis: { type: "date", range, hoverformat: "%Y-%m-%d", showgrid: false, ticks: "outside", tickcolor: "#c5ccd4" },
  };
}

/** Names stand above the chart, each in the lowest row where it has room. */
function nameCrises(layout, width) {
  const [first, last] = layout.xaxis.range;
  const room = width - 70;
  const rowEnds = [];
  layout.annotations = layout.shapes.filter(({ name }) => name).flatMap(({ x0, name }) => {
    const length = 6.4 * name.length + 10;
    const wanted = (room * daysBetween(first, x0)) / daysBetween(first, last);
    const start = Math.max(Math.min(wanted, room - length), 0);
    const free = rowEnds.findIndex((end) => end <= start);
    const row = free < 0 ? rowEnds.length : free;
    if (row >= MOST_NAME_ROWS) return [];
    rowEnds[row] = start + length;
    const place = { x: x0, xshift: start - wanted, y: 1, yshift: 14 * row, yref: "paper", xanchor: "left", yanchor: "bottom" };
    return [{ ...place, text: name, showarrow: false, borderpad: 0, font: { size: 11, color: "#7a5400" } }];
  });
  layout.margin = { l: 8, r: 12, t: 8 + 14 * rowEnds.length, b: 8 };
  layout.legend = { orientation: "h", x: 0, y: -0.1, yanchor: "top", traceorder: "normal" };
}

function historyChart(figure, rows, view) {
  const { format } = figure.fields[0];
  const layout = timeLayout(rows.map((row) => row.x), format);
  const traces = lineTraces(figure, rows, (row) => row.x, withGaps);
  if (figure.backdrop) {
    const [first, last] = layout.xaxis.range;
    const all = withGaps(rowsOf(figure.backdrop).filter((row) => row.x >= first && row.x <= last));
    const x = all.map((row) => row.x);
    traces.unshift(bandTrace(all, x, "low", "high", format, "#8b95a130"), {
      x, y: valuesOf(all, "median", format), name: "Median bank", mode: "lines", line: { color: GREY, width: 1 },
      hovertemplate: hoverNumber("y", all.map((row) => row.median), format),
    });
    traces.forEach((trace) => (trace.showlegend = trace.meta === "doubted"));
    layout.height = 210;
  }
  if (figure.wide) nameCrises(layout, view.width);
  layout.shapes.push(...referenceLine(figure, "y"));
  return { traces, layout };
}

function curveChart(figure, rows, view) {
  const xOf = (row) => scaled(row.x, figure.x.format);
  const title = { text: plain(withUnit(figure.x.label)), standoff: 6 };
  const layout = {
    xaxis: valueAxis(figure.x.format, { title, hoverformat: ",.4~r", zeroline: false }),
    yaxis: valueAxis(figure.fields[0].format), shapes: referenceLine(figure, "y"), hovermode: "x unified",
  };
  if (!figure.among_peers) return { traces: lineTraces(figure, rows, xOf), layout };

  const curves = groupBy(rows, (row) => row.bank);
  const middle = (points) => sum(points, "x") / points.length;
  const centre = curves.has(view.bank) ? middle(curves.get(view.bank)) : 0;
  const distance = ([bank, points]) => (bank === view.bank ? -1 : Math.abs(middle(points) - centre));
  const nearest = [...curves].sort((a, b) => distance(a) - distance(b)).slice(0, MOST_CURVES);
  const traces = nearest.map(([bank, points]) => {
    const own = bank === view.bank;
    const doubted = points.some(isDoubted);
    const color = own && !doubted ? COLOURS[0] : GREY;
    return {
      x: points.map(xOf), y: points.map((row) => row[figure.fields[0].column]), zorder: own ? 1 : 0,
      name: plain(bank) + (doubted ? "†" : ""), showlegend: false, mode: "lines", hoverinfo: "name+x",
      line: { color, width: own ? 2.2 : 1, shape: "spline", smoothing: 0.6, dash: doubted ? "dot" : "solid" },
      fill: own ? "tozeroy" : "none", fillcolor: `${color}33`, hoverlabel: { namelength: -1 },
    };
  });
  const annotations = traces.map((trace) => ({
    x: trace.x[trace.y.indexOf(largest(trace.y))], y: 1, text: trace.name, showarrow: false, textangle: -90,
    yanchor: "bottom", font: { size: 10, color: trace.zorder ? COLOURS[0] : "#56626f" },
  }));
  const yaxis = { visible: false, range: [0, 1.45] };
  return { traces, layout: { ...layout, annotations, hovermode: "closest", yaxis } };
}

function whiskers(rows, { column, format, low, high }, color) {
  if (!low) return { visible: false };
  const distance = (from, to) => rows.map((row) => (row[low] == null ? NaN : scaled(row[to] - row[from], format)));
  return { array: distance(column, high), arrayminus: distance(low, column), color, thickness: 1.3, width: 2 };
}

const categoryOf = (row) => plain(row.x) + (isDoubted(row) ? "†" : "");

function barChart(figure, rows) {
  const traces = figure.fields.map((field, i) => ({
    type: "bar", name: plain(field.label), x: rows.map(categoryOf), y: valuesOf(rows, field.column, field.format),
    marker: {
      color: COLOURS[i], opacity: rows.map((row) => (isDoubted(row) ? 0.35 : 1)),
      pattern: { shape: rows.map((row) => (isDoubted(row) ? "/" : "")) },
    },
    error_y: whiskers(rows, field, "#1b2530"),
    hovertemplate: hoverNumber("y", rows.map((row) => row[field.column]), field.format),
  }));
  const xaxis = { type: "category", title: { text: plain(figure.x?.label ?? ""), standoff: 6 } };
  const bargap = rows.length * traces.length < 3 ? 0.75 : 0.3;
  return { traces, layout: { xaxis, bargap, yaxis: valueAxis(figure.fields[0].format), hovermode: "x unified" } };
}

function intervalChart(figure, rows, view) {
  const [field] = figure.fields;
  const colourOf = (row) => (isDoubted(row) ? GREY : row.bank && row.bank !== view.bank ? "#56626f" : COLOURS[0]);
  const traces = [...groupBy(rows, colourOf)].map(([color, part]) => ({
    x: valuesOf(part, field.column, field.format), y: part.map(categoryOf), mode: "markers", showlegend: false,
    marker: { color, size: color === COLOURS[0] ? 9 : 6, symbol: color === GREY ? "circle-open" : "circle" },
    error_x: whiskers(part, field, color),
    hovertemplate: `%{y}: ${hoverNumber("x", rows.map((row) => row[field.column]), field.format)}<extra></extra>`,
  }));
  const yaxis = {
    type: "category", categoryorder: "array", categoryarray: rows.map(categoryOf), dtick: 1,
    range: [rows.length - 0.5, -0.5], gridcolor: "#f1f3f6",
  };
  const height = Math.max(260, 40 + 17 * rows.length);
  return { traces, layout: { xaxis: valueAxis(field.format), yaxis, height, shapes: referenceLine(figure, "x") } };
}

function heatMap(figure, rows, view) {
  const { column, format, label } = figure.fields[0];
  let [xs, ys] = [distinct(rows.map((row) => row.x)), distinct(rows.map((row) => row.y))];
  if (ys.some(isBank)) {
    const groups = new Map(report.banks.map((row) => [row.bank, row.group]));
    const key = (bank) => `${groups.get(bank) ?? ""}\n${bank}`;
    xs = ys = distinct([...ys, ...xs]).sort((a, b) => (key(a) < key(b) ? -1 : 1));
  } else if (xs.every((name) => ys.includes(name))) xs = ys;
  else xs = distinct([...rows].sort((a, b) => a.x_order - b.x_order).map((row) => row.x));

  const cellWidth = (view.width - 170) / xs.length;
  const [z, text] = [0, 1].map(() => ys.map(() => xs.map(() => null)));
  const [xAt, yAt] = [xs, ys].map((names) => new Map(names.map((name, i) => [name, i])));
  for (const row of rows) {
    const [i, j] = [yAt.get(row.y), xAt.get(row.x)];
    z[i][j] = isDoubted(row) ? null : scaled(row[column], format);
    const shown = formatted(row[column], format, format === "percent" ? 0 : 2) + (row.starred ? "*" : "");
    text[i][j] = isDoubted(row) ? "†" : plain(shown);
  }
  const twoSided = figure.reference != null;
  const reach = scaled(largest(rows.map((row) => (isDoubted(row) ? 0 : row[column]))), format);
  const trace = {
    type: "heatmap", x: xs.map(plain), y: ys.map(plain), z, text: text.map((line) => line.map((t) => t ?? "")),
    texttemplate: cellWidth >= 30 ? "%{text}" : "", textfont: { size: 11 }, hoverongaps: false,
    xgap: xs.length <= 40 ? 1 : 0, ygap: xs.length <= 40 ? 1 : 0,
    colorscale: twoSided ? TWO_SIDED : ONE_SIDED, zmin: twoSided ? -1 : 0, zmax: twoSided ? 1 : Math.max(reach, 50),
    colorbar: { thickness: 8, outlinewidth: 0, len: 0.8, xpad: 4, ticksuffix: suffixOf(format) },
    hovertemplate: `%{y} and %{x}<br>${plain(label)}: %{text}<extra></extra>`,
  };
  const axis = (names, room) => ({
    type: "category", showgrid: false, dtick: Math.ceil((12 * names.length) / room), tickfont: { size: 11 },
  });
  const plotHeight = Math.min(Math.max(24 * ys.length, 180), 520);
  const layout = {
    xaxis: axis(xs, view.width - 110), yaxis: { ...axis(ys, plotHeight), autorange: "reversed" },
    height: plotHeight + (figure.wide ? 130 : 90), dragmode: false,
  };
  return { traces: [trace], layout };
}

const CHARTS = { history: historyChart, curve: curveChart, bars: barChart, intervals: intervalChart, heatmap: heatMap };

function plot(node, { traces, layout }) {
  const legible = traces.filter((trace) => trace.showlegend !== false && trace.type !== "heatmap");
  const whole = {
    height: 280, margin: { l: 8, r: 12, t: 8, b: 8 }, dragmode: isNarrow() ? false : "zoom",
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#39444f" },
    showlegend: legible.length > 1 || legible.some((trace) => trace.meta === "doubted"),
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { namelength: -1 }, ...layout,
    xaxis: { automargin: true, ...layout.xaxis, title: { font: { size: 12 }, ...layout.xaxis.title } },
    yaxis: { automargin: true, ticklabelstandoff: 4, ...layout.yaxis },
  };
  node.style.height = `${whole.height}px`;
  // Without the mode bar there is no button that sends the chart to Plotly's cloud.
  return Plotly.react(node, traces, whole, { displayModeBar: false, responsive: true, showTips: false });
}
