import { formatValue, type HeatCell, type HeatFigure, type Unit } from "../figures.js";
import { element, FONT_FAMILY, shorten, textWidth, themeColour } from "./theme.js";

interface Measure {
  readonly name: string;
  readonly field: 2 | 3 | 4 | 5;
  readonly unit: Unit;
}

interface ColourScale {
  readonly least: number;
  readonly most: number;
  /** From 0 to 1. */
  heat(value: number): number;
}

const MEASURES: readonly Measure[] = [
  { name: "mean", field: 2, unit: "ns" },
  { name: "max", field: 3, unit: "ns" },
  { name: "calls", field: 4, unit: "count" },
  { name: "failed", field: 5, unit: "count" },
];
const FONT = "11px";
const LABEL_PITCH = 14;
/** The scale spans at least this factor, so that a map of nearly equal values stays calm. */
const LEAST_SPAN = 4;
const RAMP: readonly string[] = ["heat0", "heat1", "heat2", "heat3"];

function scaleOf(values: readonly number[], unit: Unit): ColourScale {
  const top = values.reduce((a, b) => Math.max(a, b), 1);
  if (unit === "count") return { least: 0, most: top, heat: (value) => value / top };
  const least = values.reduce((a, b) => Math.min(a, Math.max(1, b)), top);
  const most = Math.max(top, least * LEAST_SPAN);
  return { least, most, heat: (value) => Math.log(Math.max(1, value / least)) / Math.log(most / least) };
}

function rampOfTheme(context: CanvasRenderingContext2D): (heat: number) => [number, number, number] {
  const stops = RAMP.map((name) => {
    // Reading the style back gives #rrggbb, however the style sheet spelt it.
    context.fillStyle = themeColour(name);
    return [1, 3, 5].map((at) => Number.parseInt(String(context.fillStyle).slice(at, at + 2), 16));
  });
  return (heat) => {
    const place = Math.min(heat, 0.9999) * (stops.length - 1);
    const [from = [], to = []] = stops.slice(Math.floor(place));
    const mix = (at: number): number => Math.round((from[at] ?? 0) + ((to[at] ?? 0) - (from[at] ?? 0)) * (place % 1));
    return [mix(0), mix(1), mix(2)];
  };
}

/** The positions that get a label: the slow ones first, then evenly spaced ones wherever there is room. */
function labelled(count: number, pitch: number, slow: readonly number[]): number[] {
  const step = [1, 2, 5, 10, 20, 50].find((size) => size * pitch >= LABEL_PITCH) ?? 100;
  const chosen: number[] = [];
  for (const at of [...slow, ...Array.from({ length: Math.ceil(count / step) }, (_, index) => index * step)]) {
    if (chosen.every((other) => Math.abs(other - at) * pitch >= LABEL_PITCH - 2)) chosen.push(at);
  }
  return chosen;
}

function paint(
  canvas: HTMLCanvasElement,
  room: number,
  figure: HeatFigure,
  measure: Measure,
  scale: ColourScale,
): (x: number, y: number) => [row: number, column: number] {
  const [rows, columns] = [figure.rows, figure.columns].map((names) =>
    names.map((name) => shorten(name, room < 400 ? 14 : 22)),
  ) as [string[], string[]];
  const widest = (names: string[]): number =>
    Math.ceil(Math.max(...names.map((name) => textWidth(name, `600 ${FONT}`))));
  const left = widest(rows) + 10;
  const fit = (room - left - 4) / columns.length;
  const width = Math.min(rows.length > 10 ? 56 : 150, fit >= 4 ? Math.floor(fit) : fit);
  const height = Math.max(
    rows.length > 32 ? Math.min(width, 3) : 14,
    Math.min(44, width, Math.floor((rows.length > 32 ? 700 : 260) / rows.length)),
  );
  const isUpright = widest(columns) + 6 > width;
  const top = isUpright ? widest(columns) + 10 : 20;
  const [fullWidth, fullHeight] = [
    Math.ceil(left + width * columns.length) + 4,
    Math.ceil(top + height * rows.length) + 4,
  ];
  const ratio = Math.max(2, devicePixelRatio);
  [canvas.width, canvas.height] = [fullWidth * ratio, fullHeight * ratio];
  canvas.style.width = `${fullWidth}px`;
  const context = canvas.getContext("2d") as CanvasRenderingContext2D;
  context.scale(ratio, ratio);
  context.textBaseline = "middle";
  context.textAlign = "center";
  context.font = `12px ${FONT_FAMILY}`;

  const ramp = rampOfTheme(context);
  const gap = Math.min(width, height) >= 12 ? 2 : 0;
  const [allFailed, unmeasured] = [themeColour("text"), themeColour("grid")];
  if (figure.cells.length < rows.length * columns.length) {
    context.strokeStyle = themeColour("line");
    context.strokeRect(left - 1.5, top - 1.5, width * columns.length - gap + 3, height * rows.length - gap + 3);
  }
  for (const cell of figure.cells) {
    const value = cell[measure.field];
    const [x, y] = [left + cell[1] * width, top + cell[0] * height];
    const rgb = value === null ? undefined : ramp(scale.heat(value));
    context.fillStyle = rgb ? `rgb(${rgb.join()})` : cell[5] > 0 ? allFailed : unmeasured;
    context.fillRect(x, y, width - gap, height - gap);
    if (value === null || rgb === undefined || width < 52 || height < 18) continue;
    context.fillStyle = 0.3 * rgb[0] + 0.6 * rgb[1] + 0.1 * rgb[2] > 140 ? "#16202e" : "#fff";
    context.fillText(formatValue(value, measure.unit), x + (width - gap) / 2, y + height / 2, width - 6);
  }

  const write = (text: string, isSlow: boolean, x: number, y: number, align: CanvasTextAlign, turn = 0): void => {
    context.save();
    context.font = `${isSlow ? "600 " : ""}${FONT} ${FONT_FAMILY}`;
    context.fillStyle = themeColour(isSlow ? "bad" : "muted");
    context.textAlign = align;
    context.translate(x, y);
    context.rotate(turn);
    context.fillText(text, 0, 0);
    context.restore();
  };
  for (const at of labelled(rows.length, height, figure.slowRows)) {
    write(rows[at] ?? "", figure.slowRows.includes(at), left - 6, top + (at + 0.5) * height - gap / 2, "right");
  }
  for (const at of labelled(columns.length, width, figure.slowColumns)) {
    const [name, isSlow, x] = [columns[at] ?? "", figure.slowColumns.includes(at), left + (at + 0.5) * width - gap / 2];
    if (isUpright) write(name, isSlow, x, top - 6, "left", -Math.PI / 2);
    else write(name, isSlow, x, top - 10, "center");
  }
  return (x, y) => [Math.floor((y - top) / height), Math.floor((x - left) / width)];
}

function describe({ rows, columns }: HeatFigure, cell: HeatCell): string {
  const parts = MEASURES.flatMap(({ name, field, unit }) => {
    const value = cell[field];
    return value === null ? [] : `${name} ${formatValue(value, unit)}`;
  });
  return `${rows[cell[0]]} → ${columns[cell[1]]}\n${parts.join(" · ")}`;
}

export function drawHeatMap(holder: HTMLElement, figure: HeatFigure): void {
  const measure = MEASURES.find(({ name }) => name === holder.dataset.measure) ?? (MEASURES[0] as Measure);
  const values = figure.cells.flatMap((cell) => cell[measure.field] ?? []);
  const scale = scaleOf(values, measure.unit);
  const buttons = MEASURES.map(({ name }, at) => {
    const button = element("button", "", name);
    button.setAttribute("aria-pressed", `${name === measure.name}`);
    button.addEventListener("click", () => {
      holder.dataset.measure = name;
      drawHeatMap(holder, figure);
      holder.querySelectorAll("button")[at]?.focus();
    });
    return button;
  });
  const [least, most] = [scale.least, scale.most].map((value) => formatValue(value, measure.unit)) as [string, string];
  const key = element("span", "key", ...(values.length > 0 ? [least, element("i", "ramp"), most] : []));
  if (figure.cells.some((cell) => cell[measure.field] === null && cell[5] > 0))
    key.append(element("i", "dead"), "all failed");

  const canvas = element("canvas", "");
  const cellAt = paint(canvas, holder.clientWidth, figure, measure, scale);
  const tip = element("div", "tip");
  canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => {
    const [row, column] = cellAt(offsetX, offsetY);
    const cell = figure.cells.find((one) => one[0] === row && one[1] === column);
    tip.textContent = cell ? describe(figure, cell) : "";
    const x = canvas.offsetLeft + offsetX - tip.offsetWidth / 2;
    tip.style.left = `${Math.max(0, Math.min(x, holder.clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${canvas.offsetTop + offsetY + 18}px`;
  });
  canvas.addEventListener("pointerleave", () => tip.replaceChildren());
  holder.replaceChildren(element("div", "tools", element("span", "choice", ...buttons), key), canvas, tip);
}
