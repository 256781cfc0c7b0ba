import { type EdgeLabel, Graph, layout, type NodeLabel, type Point } from "@dagrejs/dagre";
import { type GraphFigure, PALETTE_SIZE } from "../figures.js";
import { shorten, textWidth } from "./theme.js";

const NODE_HEIGHT = 54;
const LINE_HEIGHT = 16;
const LOOP_HEIGHT = 26;
const NAME_LENGTH = 32;
/** A graph that would have to shrink more than this to fit is laid out downwards. */
const LEAST_SCALE = 0.75;

type Edge = GraphFigure["edges"][number];

function svg(
  name: string,
  attributes: Readonly<Record<string, string | number>>,
  ...children: (Node | string)[]
): SVGElement {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, `${value}`);
  made.append(...children);
  return made;
}

function widthOf(name: string, details: readonly string[]): number {
  return Math.max(textWidth(shorten(name, NAME_LENGTH), "600 14px"), ...details.map((text) => textWidth(text, "12px")));
}

const heightOf = (edge: Edge): number => (edge.details.length + 1) * LINE_HEIGHT;

/** A service's calls to itself are drawn as a loop above it, in room that its box claims. */
const loopsOf = (edges: readonly Edge[], node: number): Edge[] =>
  edges.filter(({ from, to }) => from === node && to === node);
const roomFor = (loops: readonly Edge[]): number =>
  loops.reduce((sum, loop) => sum + heightOf(loop) + 6, loops.length > 0 ? LOOP_HEIGHT : 0);

function laidOut({ nodes, edges }: GraphFigure, rankdir: "LR" | "TB"): Graph {
  const graph = new Graph({ multigraph: true });
  graph.setGraph({ rankdir, nodesep: 24, ranksep: rankdir === "LR" ? 70 : 50, marginx: 4, marginy: 4 });
  for (const [at, { name, detail }] of nodes.entries()) {
    const loops = loopsOf(edges, at);
    const width = Math.max(80, widthOf(name, [detail]), ...loops.map((loop) => widthOf(loop.name, loop.details))) + 32;
    graph.setNode(`${at}`, { width, height: NODE_HEIGHT + roomFor(loops) });
  }
  for (const [at, edge] of edges.entries()) {
    const size = { width: widthOf(edge.name, edge.details) + 16, height: heightOf(edge) + 8, labelpos: "c" };
    if (edge.from !== edge.to) graph.setEdge(`${edge.from}`, `${edge.to}`, size, `${at}`);
  }
  layout(graph);
  return graph;
}

/** A smooth line near the points, with an arrowhead. */
function arrow(points: readonly Point[], colour: number): SVGElement {
  const [first, before, tip] = [points[0], points.at(-2), points.at(-1)] as [Point, Point, Point];
  const curves = points.slice(1, -1).map(({ x, y }, at) => {
    const next = points[at + 2] as Point;
    return `Q${x},${y} ${(x + next.x) / 2},${(y + next.y) / 2}`;
  });
  const angle = (Math.atan2(tip.y - before.y, tip.x - before.x) * 180) / Math.PI;
  return svg(
    "g",
    { class: `edge c${colour % PALETTE_SIZE}` },
    svg("path", { d: `M${first.x},${first.y}${curves.join("")}L${tip.x},${tip.y}` }),
    svg("polygon", { points: "1,0 -9,-5 -9,5", transform: `translate(${tip.x},${tip.y}) rotate(${angle})` }),
  );
}

function caption(name: string, details: readonly string[], { x, y }: Point): SVGElement[] {
  const top = y - (details.length * LINE_HEIGHT) / 2 + 4;
  return [
    svg("text", { x, y: top, class: "name" }, shorten(name, NAME_LENGTH), svg("title", {}, name)),
    ...details.map((text, at) => svg("text", { x, y: top + (at + 1) * LINE_HEIGHT }, text)),
  ];
}

function box({ x, y }: Point, width: number, height: number, className: string): SVGElement {
  return svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 9, class: className });
}

export function drawGraph(holder: HTMLElement, figure: GraphFigure): void {
  const across = laidOut(figure, "LR");
  const graph = across.graph().width * LEAST_SCALE <= holder.clientWidth ? across : laidOut(figure, "TB");
  const shapes: SVGElement[] = [];
  const labels: SVGElement[] = [];

  const boxes = figure.nodes.map(({ name, detail, external, impaired }, at) => {
    const { x = 0, y = 0, width, height } = graph.node(`${at}`) as NodeLabel;
    const centre = { x, y: y + (height - NODE_HEIGHT) / 2 };
    const kind = `service${external ? " external" : ""}${impaired ? " impaired" : ""}`;
    labels.push(box(centre, width, NODE_HEIGHT, kind), ...caption(name, [detail], centre));
    const loops = loopsOf(figure.edges, at);
    const top = centre.y - NODE_HEIGHT / 2;
    let above = top - LOOP_HEIGHT;
    for (const loop of loops) {
      const corners = [
        [-22, 0],
        [-22, 1],
        [22, 1],
        [22, 0],
      ] as const;
      shapes.push(
        arrow(
          corners.map(([dx, up]) => ({ x: x + dx, y: top - up * (LOOP_HEIGHT - 4) })),
          loop.colour,
        ),
      );
      labels.push(...caption(loop.name, loop.details, { x, y: above - heightOf(loop) / 2 }));
      above -= heightOf(loop) + 6;
    }
    return { centre, width };
  });

  /** Moves an edge's end from the room that a box claims to the box itself. */
  const onBox = ({ x, y }: Point, node: number): Point => {
    const { centre } = boxes[node] as (typeof boxes)[number];
    return { x, y: Math.max(y, centre.y - NODE_HEIGHT / 2) };
  };
  for (const [at, edge] of figure.edges.entries()) {
    if (edge.from === edge.to) continue;
    const {
      points = [],
      x = 0,
      y = 0,
      width = 0,
      height = 0,
    } = graph.edge(`${edge.from}`, `${edge.to}`, `${at}`) as EdgeLabel;
    const route = points.map((point, step) =>
      step === 0 ? onBox(point, edge.from) : step === points.length - 1 ? onBox(point, edge.to) : point,
    );
    shapes.push(arrow(route, edge.colour));
    labels.push(box({ x, y }, width, height, "plate"), ...caption(edge.name, edge.details, { x, y }));
  }

  const { width, height } = graph.graph();
  const scale = Math.max(LEAST_SCALE, Math.min(1, holder.clientWidth / width));
  const size = { viewBox: `0 0 ${width} ${height}`, width: Math.floor(width * scale) };
  holder.replaceChildren(svg("svg", size, ...shapes, ...labels));
}
