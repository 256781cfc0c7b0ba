// The script in the page. It draws each figure when it is first shown, and again when its width or the colours change.
import type { Figure } from "../figures.js";
import { drawGraph } from "./graph.js";
import { drawHeatMap } from "./heat.js";
import { drawLines } from "./lines.js";

const figures: HTMLElement[] = [...document.querySelectorAll<HTMLElement>("[data-figure]")];
const drawnAt: Map<HTMLElement, number> = new Map();

function draw(holder: HTMLElement): void {
  const width = holder.closest("details:not([open])") === null ? holder.clientWidth : 0;
  if (width === 0 || drawnAt.get(holder) === width) return;
  drawnAt.set(holder, width);
  const figure = JSON.parse(holder.dataset.figure ?? "") as Figure;
  if (figure.kind === "lines") drawLines(holder, figure);
  else if (figure.kind === "graph") drawGraph(holder, figure);
  else drawHeatMap(holder, figure);
}

const drawShown = (): void => figures.forEach(draw);

function drawAfresh(): void {
  drawnAt.clear();
  drawShown();
}

function openLinkedPart(): void {
  document.getElementById(location.hash.slice(1))?.querySelector("details")?.setAttribute("open", "");
}

let openedForPrint: HTMLDetailsElement[] = [];

// Paper has no folds, and the browser lays it out after this event, so the figures are drawn now at the paper's width.
addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll<HTMLDetailsElement>(".part > details:not([open])")];
  for (const fold of openedForPrint) fold.open = true;
  document.documentElement.classList.add("paper");
  drawAfresh();
});
addEventListener("afterprint", () => {
  for (const fold of openedForPrint) fold.open = false;
  document.documentElement.classList.remove("paper");
  drawAfresh();
});
addEventListener("hashchange", openLinkedPart);
addEventListener("toggle", drawShown, true);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAfresh);

let resizing: number | undefined;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(drawShown, 100);
});

openLinkedPart();
drawShown();
