// Draws the charts that the service describes, with plotly.js.

import { card, fill, h } from "./dom.js";

export const PALETTE = ["#0b6bcb", "#d9730d", "#14866d", "#c62f3e", "#7a4fc4", "#8a6d1d"];
export const CONFIG = { displayModeBar: false, responsive: true, showTips: false };
export const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1c2530" };
export const AXIS = { gridcolor: "#e9edf1", zerolinecolor: "#d3d9e0", exponentformat: "none" };

// plotly reads some HTML in its text.
export const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function trace(series) {
  const color = series.colour < 0 ? "#6b7683" : PALETTE[series.colour % PALETTE.length];
  const base = { x: series.x, y: series.y, name: plain(series.name), showlegend: Boolean(series.name) };
  if (series.style === "band") {
    const outline = { x: [...series.x, ...series.x.toReversed()], y: [...series.y, ...series.y2.toReversed()] };
    return { ...base, ...outline, mode: "none", fill: "toself", fillcolor: `${color}22`, hoverinfo: "skip" };
  }
  if (["line", "dashed"].includes(series.style)) {
    return { ...base, mode: "lines", line: { color, width: 1.6, dash: series.style === "dashed" ? "dash" : "solid" } };
  }
  const marker = { color, size: 9, symbol: series.style === "crosses" ? "x" : "circle" };
  return { ...base, mode: "markers", marker, ...(series.y2 && { error_y: { array: series.y2, color, thickness: 1 } }) };
}

export function showCharts(holder, charts) {
  fill(holder, charts, () => charts.map((chart) => card(chart.title, h("div"))));
  charts.forEach((chart, index) => {
    const node = holder.children[index].lastChild;
    if (node.data) return;
    const axis = (text, log) => ({ ...AXIS, title: { text: plain(text), standoff: 6 }, type: log ? "log" : "linear", automargin: true });
    const layout = {
      height: 340,
      margin: { l: 50, r: 10, t: 10, b: 40 },
      font: FONT,
      legend: { orientation: "h", yanchor: "bottom", y: 1.01, font: { size: 11 } },
      xaxis: axis(chart.x_label, chart.log_x),
      yaxis: axis(chart.y_label, chart.log_y),
    };
    Plotly.newPlot(node, chart.series.map(trace), layout, CONFIG);
  });
}
