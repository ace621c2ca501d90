// One moment of a `Scene` (app/reports/scene.py) as SVG, in an orthographic projection.

const PX = 84;
const EDGE_PX = 200;
const HALF_SIDE = 0.46;
const OUTER = 1.55;
const HEAD_PX = 9;
const AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
// The lengths differ so that the labels stay apart when the attitudes agree.
const ATTITUDES = {
  reference: { length: 0.85, prime: "" },
  downlinked: { length: 1.2, prime: "′" },
  replayed: { length: 1.5, prime: "″" },
};
export const DIRECTIONS = { sun: "Sun", field: "Field", nadir: "Nadir" };

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const scaled = (v, factor) => v.map((part) => part * factor);
const sum = (...vectors) => [0, 1, 2].map((k) => vectors.reduce((total, v) => total + v[k], 0));
const unit = (v) => scaled(v, 1 / Math.hypot(...v));

// Hamilton, scalar first: from the body into GCRS.
function rotate([w, ...u], v) {
  const twice = scaled(cross(u, v), 2);
  return sum(v, scaled(twice, w), cross(u, twice));
}

export const inBody = ([w, ...u], v) => rotate([-w, ...u], v);

// A right-handed frame whose third axis is up. The orbit's first is along the track.
function frameOf({ nadir, velocity }, name) {
  if (name !== "orbit" || !nadir) return AXES;
  const up = scaled(nadir, -1);
  const normal = unit(cross(up, velocity));
  return [cross(normal, up), normal, up];
}

// From GCRS to [right, up, towards the viewer], which is right-handed too.
function projector(frame, { azimuth, elevation }) {
  const right = [-Math.sin(azimuth), Math.cos(azimuth), 0];
  const towards = [Math.cos(elevation) * Math.cos(azimuth), Math.cos(elevation) * Math.sin(azimuth), Math.sin(elevation)];
  const screen = [right, cross(towards, right), towards];
  return (v) => screen.map((axis) => dot(axis, frame.map((own) => dot(own, v))));
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const pixel = ([right, up]) => [PX * right, -PX * up];
const points = (pixels) => pixels.map((each) => each.map((part) => part.toFixed(1))).join(" ");
const coloured = (name, classes, ...children) => shape("g", { class: `${name} ${classes}`, style: `color: var(--${name})` }, ...children);

function arrow(name, text, direction, from, to, classes = "") {
  const [[x1, y1], [x2, y2]] = [from, to].map((length) => pixel(scaled(direction, length)));
  const angle = Math.atan2(y2, x2);
  const beside = (turn, px) => [x2 + px * Math.cos(angle + turn), y2 + px * Math.sin(angle + turn)];
  const halfPx = 6 + 3.8 * text.length;
  const x = Math.min(Math.max(x2 + halfPx * Math.cos(angle), halfPx - EDGE_PX), EDGE_PX - halfPx);
  const y = y2 + 12 * Math.sin(angle);
  const body = coloured(name, `${classes} ${direction[2] < 0 ? "behind" : ""}`,
    shape("line", { x1, y1, x2, y2, "data-arrow": text }),
    shape("polygon", { class: "head", points: points([beside(0, 2), beside(2.7, HEAD_PX), beside(-2.7, HEAD_PX)]) }));
  return { depth: direction[2], body, label: coloured(name, "", shape("text", { x, y }, text)) };
}

// The faces that are turned to the viewer: filled for a solid body, and otherwise as edges.
function cube(name, axes, isSolid) {
  const faces = axes.map((axis, k) => {
    const normal = scaled(axis, axis[2] < 0 ? -1 : 1);
    const corner = ([a, b]) => pixel(scaled(sum(normal, scaled(axes[(k + 1) % 3], a), scaled(axes[(k + 2) % 3], b)), HALF_SIDE));
    const corners = points([[1, 1], [1, -1], [-1, -1], [-1, 1]].map(corner));
    return shape("polygon", { class: isSolid ? "face" : "edge", points: corners, style: `--lit: ${30 - 20 * normal[1]}%` });
  });
  return coloured(name, "", ...faces);
}

// The level plane, which gives the eye its depth.
function ring(frame, project) {
  const angles = Array.from({ length: 60 }, (_, k) => (k * Math.PI) / 30);
  const around = angles.map((angle) => sum(scaled(frame[0], OUTER * Math.cos(angle)), scaled(frame[1], OUTER * Math.sin(angle))));
  return shape("polygon", { class: "ring", points: points(around.map(project).map(pixel)) });
}

export const isEclipsed = ({ sunlight }) => sunlight !== null && sunlight < 0.5;

export function drawMoment(svg, moment, camera, attitudes) {
  const frame = frameOf(moment, camera.frame);
  const project = projector(frame, camera);
  const [arrows, cubes] = [[], []];
  for (const name of attitudes.filter((each) => moment[each])) {
    const { length, prime } = ATTITUDES[name];
    const axes = AXES.map((axis) => project(rotate(moment[name], axis)));
    cubes.push(cube(name, axes, !cubes.length));
    arrows.push(...axes.map((axis, k) => arrow(name, `${"XYZ"[k]}${prime}`, axis, HALF_SIDE, length)));
  }
  for (const [name, text] of Object.entries({ ...DIRECTIONS, velocity: "Velocity" }).filter(([each]) => moment[each])) {
    const isDark = name === "sun" && isEclipsed(moment);
    arrows.push(arrow(name, isDark ? "Sun, eclipsed" : text, project(moment[name]), HALF_SIDE, OUTER, isDark ? "eclipsed" : ""));
  }
  arrows.sort((one, other) => one.depth - other.depth);
  const bodies = (isNear) => arrows.filter(({ depth }) => depth >= 0 === isNear).map(({ body }) => body);
  svg.replaceChildren(ring(frame, project), ...bodies(false), ...cubes, ...bodies(true), ...arrows.map(({ label }) => label));
}
