// The posterior's interval and bucket in the ranking, with its mean beside them.

function intervalColumns(rows, intervals) {
  const decimals = decimalsFor(rows.map((row) => row.srisk_smooth), "money");
  const ends = (row) => distinct([row.intervalLow, row.interval].map((end) => formatted(end, "money", decimals)));
  const intervalDay = intervals[0]?.date;
  const dated = intervalDay && intervalDay !== report.day ? ` ${shortDate(intervalDay)}` : "";
  const mean = report.headlines.find(({ name }) => name === "srisk_smooth_mean");
  return [
    {
      column: "interval", label: "95% interval", unit: `{money}${dated}`, format: "money", always: true,
      show: (row) => ends(row).join("–"),
      meaning: "Where SRISK lies, given the doubt about the model's parameters (Bayesian).",
    },
    {
      column: "bucket", label: "Bucket", unit: dated, format: "integer", ascending: true,
      meaning: "The data cannot tell apart the SRISK of banks in one bucket; 1 is the riskiest.",
    },
    ...(rows.some((row) => row[mean.name] != null) ? [headlineColumn(mean, rows)] : []),
  ];
}

addOns.push(() => {
  const intervals = rowsOf(report.data.intervals);
  function fill(rows, put) {
    for (const row of intervals.filter(({ bank }) => isAsStored() && rows.has(bank))) {
      put(row, "interval", row.high);
      put({ bank: row.bank, converged: row.bucket_converged }, "bucket", row.bucket);
      rows.get(row.bank).intervalLow = row.low;
    }
  }
  return { show: () => ({ measures: ["srisk_smooth_mean"], fill, columns: (rows) => intervalColumns(rows, intervals) }) };
});
