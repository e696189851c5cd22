"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const plot = byId("plot");
const frame = { left: 60, right: 985, top: 10, bottom: 395 };
const samples = data.samples;

// Gains are hundredths of a decibel, as little-endian 16-bit integers.
function decoded(text) {
  const bytes = new DataView(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
  return (index) => bytes.getInt16(2 * index, true) / 100;
}
const gains = decoded(data.gains);
const targets = data.targets && decoded(data.targets);
const wrapped = (step) => ((step % samples) + samples) % samples;
const azimuthOf = (step) => (step * 360) / samples - 180;
const level = (source, row, beam, step) => source((row * data.colours.length + beam) * samples + wrapped(step));
const minus = (text) => String(text).replace("-", "−");

function add(parent, name, attributes, text = "") {
  const element = document.createElementNS(plot.namespaceURI, name);
  Object.entries(attributes).forEach(([key, value]) => element.setAttribute(key, value));
  element.textContent = text;
  return parent.appendChild(element);
}

const beams = data.colours.map((colour, beam) => {
  const label = byId("legend").appendChild(document.createElement("label"));
  const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true, onchange: draw });
  const reading = document.createElement("output");
  label.style.borderColor = colour;
  label.append(box, ` ${beam + 1}: `, reading);
  return { box, reading, colour };
});

const view = () => (byId("whole").checked ? [-180, 180] : data.view);
const x = (deg) => frame.left + ((deg - view()[0]) / (view()[1] - view()[0])) * (frame.right - frame.left);
const y = (db) => frame.top + ((data.top - db) / data.range) * (frame.bottom - frame.top);
const stepAt = (deg) => Math.round(((deg + 180) * samples) / 360);

function draw() {
  const row = byId("frequency").selectedIndex;
  const [start, stop] = view();
  plot.replaceChildren();
  const tick = [1, 2, 5, 10, 15, 30].find((size) => (stop - start) / size <= 14);
  for (let deg = Math.ceil(start / tick) * tick; deg <= stop; deg += tick) {
    add(plot, "line", { x1: x(deg), x2: x(deg), y1: frame.top, y2: frame.bottom, stroke: "#e4e4e4" });
    const shown = Math.abs(deg) <= 180 ? deg : deg - 360 * Math.sign(deg);
    add(plot, "text", { x: x(deg), y: frame.bottom + 18, "text-anchor": "middle" }, minus(shown));
  }
  for (let db = data.top; db >= data.top - data.range; db -= 5) {
    add(plot, "line", { x1: frame.left, x2: frame.right, y1: y(db), y2: y(db), stroke: "#e4e4e4" });
    add(plot, "text", { x: frame.left - 8, y: y(db) + 4, "text-anchor": "end" }, minus(db));
  }
  add(plot, "text", { x: 520, y: 434, "text-anchor": "middle" }, `azimuth (deg)${targets ? "; dashed: target" : ""}`);
  add(plot, "text", { transform: "translate(16 200) rotate(-90)", "text-anchor": "middle" }, `gain, ${data.unit}`);
  const box = { x: frame.left, y: frame.top, width: frame.right - frame.left, height: frame.bottom - frame.top };
  const inside = add(plot, "svg", { ...box, viewBox: Object.values(box).join(" ") });
  beams.forEach(({ box: shown, colour }, beam) => {
    const curve = (source, style) => {
      const points = [];
      for (let step = stepAt(start) - 1; step <= stepAt(stop) + 1; step++) {
        points.push(`${x(azimuthOf(step)).toFixed(1)},${y(level(source, row, beam, step)).toFixed(1)}`);
      }
      add(inside, "polyline", { points: points.join(" "), fill: "none", stroke: colour, ...style });
    };
    if (shown.checked && targets) curve(targets, { "stroke-dasharray": "4 4", opacity: 0.6 });
    if (shown.checked) curve(gains, { class: "beam", "stroke-width": 1.8 });
    beams[beam].reading.value = "";
  });
  add(plot, "line", { id: "cursor", y1: frame.top, y2: frame.bottom, stroke: "#333", visibility: "hidden" });
  byId("azimuth").value = "Point at the plot to read it.";
  document.querySelectorAll(".beams").forEach((table, index) => (table.hidden = index !== row));
}

function read(event) {
  const place = new DOMPoint(event.clientX, event.clientY).matrixTransform(plot.getScreenCTM().inverse());
  const share = Math.min(Math.max((place.x - frame.left) / (frame.right - frame.left), 0), 1);
  const step = stepAt(view()[0] + share * (view()[1] - view()[0]));
  const cursor = byId("cursor");
  ["x1", "x2"].forEach((end) => cursor.setAttribute(end, x(azimuthOf(step))));
  cursor.setAttribute("visibility", "visible");
  byId("azimuth").value = `at ${minus(+azimuthOf(wrapped(step)).toFixed(3))}°, in ${data.unit}:`;
  const row = byId("frequency").selectedIndex;
  beams.forEach(({ reading }, beam) => (reading.value = minus(level(gains, row, beam, step).toFixed(2))));
}

byId("frequency").onchange = byId("whole").onchange = draw;
plot.onpointermove = plot.onpointerdown = read;
draw();
