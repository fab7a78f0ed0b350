// Measured against expected: a row for each sensor's means, and a chart of the chosen one in time.
const compared = data.comparison;

// Enough decimals to show a reading's noise.
function inDecimals(sensor, value) {
  if (value === null) return "\u2013";
  const digits = Math.min(Math.max(Math.ceil(-Math.log10(sensor.noise / 4)), 0), 6);
  return value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

// Sensors of one unit share their strips' scale.
const reachByUnit = new Map();
for (const sensor of compared.sensors) {
  const gaps = [sensor.measured, sensor.withLeaks].map((value) => Math.abs((value ?? sensor.expected) - sensor.expected));
  reachByUnit.set(sensor.unit, Math.max(reachByUnit.get(sensor.unit) ?? 0, sensor.noise, ...gaps));
}

function stripOf(sensor) {
  const at = (gap) => 50 + (45 * gap) / reachByUnit.get(sensor.unit);
  const upright = (gap, kind) => svg("line", { x1: `${at(gap)}%`, x2: `${at(gap)}%`, y1: "5%", y2: "95%", class: kind });
  const ends = [at(0), at(sensor.measured - sensor.expected)].sort((a, b) => a - b);
  const strip = svg("svg", { "aria-hidden": true });
  strip.append(svg("rect", { x: `${ends[0]}%`, width: `${ends[1] - ends[0]}%`, y: "20%", height: "60%", class: "measured" }), upright(0, "expected"));
  if (sensor.withLeaks !== null) strip.append(upright(sensor.withLeaks - sensor.expected, "leaking"));
  return strip;
}

// One chart. Each line is [its class, a value or null for each time].
function chartOf(sensor, title, lines) {
  const width = byId("charts").clientWidth, height = 165, left = 62, right = width - 8, top = 24, bottom = height - 24;
  const values = lines.flatMap(([, series]) => series).filter((value) => value !== null);
  const least = Math.min(...values), most = Math.max(...values), slack = Math.max(sensor.noise - (most - least) / 2, 0);
  const low = least - slack, high = most + slack, times = compared.times, last = times.length - 1;
  const x = (step) => left + ((right - left) * (times[step] - times[0])) / (times[last] - times[0] || 1);
  const y = (value) => (high > low ? bottom - ((bottom - top) * (value - low)) / (high - low) : (top + bottom) / 2);
  const text = (words, x, y, anchor) => Object.assign(svg("text", { x, y, "text-anchor": anchor }), { textContent: words });
  const chart = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
  chart.append(text(title, left, 13, "start"));
  for (const value of new Set([low, (low + high) / 2, high])) {
    chart.append(svg("line", { x1: left, x2: right, y1: y(value), y2: y(value), class: "grid" }));
    chart.append(text(inDecimals(sensor, value), left - 6, y(value) + 4, "end"));
  }
  const middle = Math.floor(times.length / 2);
  for (const [step, anchor] of [[0, "start"], ...(middle < last ? [[middle, "middle"]] : []), [last, "end"]]) {
    chart.append(text(compared.timeLabels[step], x(step), height - 6, anchor));
  }
  for (const [kind, series] of lines) {
    // A gap breaks the line, and a lone sample shows as a dot.
    const moves = series.map((value, step) => (value === null ? "" : `${(series[step - 1] ?? null) === null ? "M" : "L"}${x(step)} ${y(value)}h0`));
    chart.append(svg("path", { d: moves.join(""), class: kind }));
  }
  return chart;
}

let chosenSensor = 0;
function chooseSensor(number) {
  chosenSensor = number;
  sensorRows.forEach((row, at) => row.querySelector("button").setAttribute("aria-pressed", at === number));
  if (compared.times.length < 2) return;
  const sensor = compared.sensors[number], steady = (value) => compared.times.map(() => value);
  const gaps = sensor.measuredSeries.map((value, step) => (value === null ? null : value - sensor.expectedSeries[step]));
  const ofLeaks = sensor.withLeaks === null ? [] : [["leaking", steady(sensor.withLeaks - sensor.expected)]];
  byId("charts").replaceChildren(
    chartOf(sensor, `${sensor.name} [${sensor.unit}], on the model's clock`, [["expected", sensor.expectedSeries], ["measured", sensor.measuredSeries]]),
    chartOf(sensor, `less the expected [${sensor.unit}]${ofLeaks.length ? ", and the mean leak effect" : ""}`, [["expected", steady(0)], ...ofLeaks, ["measured", gaps]]),
  );
}

const sensorRows = compared.sensors.map((sensor, number) => {
  const name = Object.assign(element("button", `${sensor.name} [${sensor.unit}]`), { type: "button" });
  const means = [sensor.measured, sensor.expected, ...(compared.leaksName ? [sensor.withLeaks] : [])];
  const row = element("tr", element("td", name), ...means.map((mean) => element("td", inDecimals(sensor, mean))), element("td", stripOf(sensor)));
  row.onclick = () => chooseSensor(number);
  return row;
});
byId("means").tBodies[0].append(...sensorRows);
addEventListener("resize", () => chooseSensor(chosenSensor));
chooseSensor(0);
