// Draws each .chart from the data inside it. Charts of the run's hours share one span of time.
"use strict";
const HOUR = 3600e3;
const SECOND = 1 / 3600; // in hours
const MOST_HOURS_SHOWN = 24 * 21; // beyond this, a point is a day
const run = document.querySelector("main").dataset;
const [start, hours] = [Date.parse(run.start), Number(run.hours)];
const stamp = (hour) => new Date(start + HOUR * hour).toISOString().slice(0, 19);
const hourOf = (text) => (Date.parse((text + " 00:00".repeat(text.length < 11)).replace(" ", "T") + "Z") - start) / HOUR;
const sum = (values) => values.reduce((a, b) => a + b, 0);
const IS_TOUCHED = matchMedia("(pointer: coarse), (max-width: 560px)").matches; // a swipe then scrolls
const CONFIG = { responsive: true, displayModeBar: false, doubleClick: false };
const charts = new Map(); // by element: its data, whether it is in sight, and the span that it shows
let span = [0, hours];

function look(more) {
  const axis = { gridcolor: "#e1e6ea", zeroline: false, automargin: true };
  return {
    font: { family: "system-ui, sans-serif", size: 11, color: "#44525e" },
    margin: { l: 48, r: 8, t: 4, b: 24 },
    showlegend: true,
    ...(IS_TOUCHED && { dragmode: false }),
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    ...more,
    xaxis: { ...axis, ...more.xaxis },
    yaxis: { ...axis, ...more.yaxis },
  };
}

// The hours at which each point begins, a little beyond both ends of the span.
function bins() {
  const size = span[1] - span[0] > MOST_HOURS_SHOWN ? 24 : 1;
  const first = Math.max(size * Math.floor(span[0] / size - 1), 0);
  const count = Math.ceil((Math.min(span[1] + size, hours) - first) / size);
  return [Array.from({ length: count }, (_, n) => first + n * size), size];
}

function traces({ layers, daily }) {
  const [firsts, size] = bins();
  const each = (layer, reduce) => firsts.map((first) => reduce(layer.y.slice(first, first + size), first));
  const mean = (values) => (values.includes(null) ? null : sum(values) / values.length); // null is a gap
  const stacked = layers.filter((layer) => layer.kind === "stack");
  const atPeak = (values, first) => {
    const tops = values.map((_, n) => sum(stacked.map((layer) => layer.y[first + n])));
    return values[tops.indexOf(Math.max(...tops))];
  };
  // A point stands in the middle of its step, so the nearest one is that under the pointer.
  const middles = [firsts[0], ...firsts.map((first) => first + size / 2), firsts.at(-1) + size - SECOND];
  const steps = (y) => ({ x: middles.map(stamp), y: [y[0], ...y, y.at(-1)] });
  return layers.flatMap((layer) => {
    const line = { color: layer.colour, width: 1.3, shape: "hvh" };
    const base = { name: layer.label, mode: "lines", line, legendgroup: layer.label };
    if (layer.kind === "path") return { ...base, x: layer.x, y: layer.y, line: { color: layer.colour, dash: layer.dash }, showlegend: layer.dash !== "dot" };
    if (layer.kind === "limit")
      return { ...base, x: [0, hours].map(stamp), y: [layer.value, layer.value], line: { ...line, dash: "dash" }, hoverinfo: "skip" };
    if (layer.kind === "mark") {
      const marker = { color: layer.colour, symbol: "triangle-down", size: 8 };
      return { ...base, mode: "markers", marker, x: layer.hours.map((hour) => stamp(hour + 0.5)), y: layer.hours.map(() => 0.96), yaxis: "y2", hoverinfo: "name" };
    }
    if (layer.kind === "stack") {
      const y = each(layer, { mean, sum, peak: atPeak }[daily]);
      return { ...base, ...steps(y), stackgroup: "all", fillcolor: layer.colour + "d9", line: { ...line, width: 0 } };
    }
    if (size === 1 && layer.kind === "state")
      return { ...base, x: firsts.map((first) => stamp(first + 1)), y: each(layer, mean), line: { ...line, shape: "linear" } };
    const band = { ...base, showlegend: false, line: { ...line, width: 0 } };
    const extremes = [
      { ...band, ...steps(each(layer, (values) => Math.min(...values))), name: `${layer.label}, lowest` },
      { ...band, ...steps(each(layer, (values) => Math.max(...values))), name: `${layer.label}, highest`, fill: "tonexty", fillcolor: layer.colour + "26" },
    ];
    return [...(size > 1 ? extremes : []), { ...base, ...steps(each(layer, mean)) }];
  });
}

// What a value stands for, as a format of its time.
function period({ layers, daily }) {
  if (layers[0]?.kind === "path") return "%a %e %b %Y";
  const isStack = layers.some((layer) => layer.kind === "stack");
  if (bins()[1] > 1) return `%a %e %b %Y, the day's ${isStack ? { mean: "mean", sum: "sum", peak: "highest hour" }[daily] : "mean"}`;
  return layers.some((layer) => layer.kind === "state") ? "%a %e %b %Y, %H:%M UTC" : "%a %e %b %Y, the hour from %H:00 UTC";
}

// The hours in view, or their days, for a reader without a mouse.
function tabulate(element) {
  const details = element.nextElementSibling;
  if (!details?.matches(".values[open]")) return;
  const { data } = charts.get(element);
  const [firsts, size] = bins();
  const columns = traces(data).filter((trace) => !trace.hoverinfo);
  const table = document.createElement("table");
  const add = (part, texts) => {
    const row = part.insertRow();
    texts.forEach((text, n) => (row.appendChild(document.createElement(n && part !== table.tHead ? "td" : "th")).textContent = text));
  };
  const plain = (label) => new DOMParser().parseFromString(label, "text/html").body.textContent;
  add(table.createTHead(), [size > 1 ? "Day" : "Hour from, UTC", ...columns.map((trace) => plain(trace.name))]);
  const body = table.createTBody();
  firsts.forEach((first, n) => {
    if (first + size <= span[0] || first >= span[1]) return;
    const values = columns.map(({ y }) => y[n + (y.length > firsts.length)]?.toLocaleString("en", { maximumFractionDigits: 1 }) ?? "");
    add(body, [stamp(first).replace("T", " ").slice(0, size > 1 ? 10 : 16), ...values]);
  });
  details.lastElementChild.replaceChildren(table);
}

async function draw(element) {
  const chart = charts.get(element);
  const isNew = !chart.shown;
  const { data } = chart;
  const isShared = data.layers && data.layers[0]?.kind !== "path";
  if (!isNew && (!isShared || chart.shown === span)) return;
  chart.shown = span;
  if (!data.layers) return Plotly.newPlot(element, data.data, look(data.layout), { ...CONFIG, doubleClick: "reset" });
  const layout = look({
    hovermode: "x unified",
    xaxis: { type: "date", hoverformat: period(data), ...(isShared && { range: span.map(stamp) }) },
    yaxis: { rangemode: "tozero", fixedrange: true, hoverformat: ",.1~f" },
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
  });
  await Plotly.react(element, traces(data), layout, isShared ? CONFIG : { ...CONFIG, doubleClick: "reset" });
  if (!isNew || !isShared) return;
  element.on("plotly_doubleclick", () => show(0, hours));
  element.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) show(...element.layout.xaxis.range.map(hourOf));
  });
}

function show(first, last) {
  const length = Math.min(Math.max(last - first, 2), hours);
  first = Math.min(Math.max(first, 0), hours - length);
  span = [first, first + length];
  const day = document.querySelector("#zoom input");
  if (day && day !== document.activeElement) day.value = stamp(first).slice(0, 10);
  charts.forEach((_, element) => tabulate(element));
  return Promise.all([...charts].filter(([, chart]) => chart.inSight).map(([element]) => draw(element)));
}

// A page can have a hundred charts, so each is drawn when it comes near.
const lookout = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) if ((charts.get(target).inSight = isIntersecting)) draw(target);
  },
  { rootMargin: "400px" },
);
for (const element of document.querySelectorAll(".chart")) {
  charts.set(element, { data: JSON.parse(element.textContent) });
  element.replaceChildren();
  lookout.observe(element);
  element.nextElementSibling?.addEventListener("toggle", () => tabulate(element));
}
addEventListener("beforeprint", () => charts.forEach((_, element) => draw(element)));
document.querySelector("#zoom")?.addEventListener("click", ({ target: { dataset } }) => {
  const length = span[1] - span[0];
  if (dataset.hours) show(span[0], span[0] + Number(dataset.hours));
  if (dataset.move) show(...span.map((hour) => hour + length * dataset.move));
});
document.querySelector("#zoom input")?.addEventListener("change", ({ target: { value, validity } }) => {
  // Each digit of a year changes the date, so one outside the run is still being typed.
  if (value && validity.valid) show(hourOf(value), hourOf(value) + 24);
});
