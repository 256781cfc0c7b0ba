// The one way in which HTML is made: whatever is put into the `html` template is text, unless it is Markup already.
import { printable } from "../../results/text.js";
import { formatCount } from "../units.js";
import { type Figure, PALETTE_SIZE } from "./figures.js";

export class Markup {
  constructor(readonly source: string) {}
}

export type Content = Markup | string | number | false | null | undefined | readonly Content[];

const MAX_ROWS = 200;

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (content === false || content === null || content === undefined) return "";
  if (typeof content === "object") return content.map(sourceOf).join("");
  return `${content}`.replace(/[^\n\t]+/g, printable).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

export function html(pieces: TemplateStringsArray, ...contents: readonly Content[]): Markup {
  return new Markup(pieces.map((piece, at) => piece.replace(/\n\s*/g, "\n") + sourceOf(contents[at])).join(""));
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function note(text: Content): Markup {
  return html`<p class="note">${text}</p>`;
}

export function card(title: Content, body: Content, width: "half" | "full" = "full"): Markup {
  return html`<section class="card ${width}"><h3>${title}</h3>${body}</section>`;
}

export function cards(content: Content): Markup {
  return html`<div class="cards">${content}</div>`;
}

export function fold(summary: Content, body: Content, isOpen = false): Markup {
  return html`<details${isOpen && html` open`}><summary>${summary}</summary>${body}</details>`;
}

export type Tone = "good" | "bad" | "warn" | "plain";

export function badge(text: string, tone: Tone): Markup {
  return html`<span class="badge ${tone}">${text}</span>`;
}

/** Blank past the end of the palette. */
export function swatch(colour: number): Markup {
  return html`<i class="swatch${colour < PALETTE_SIZE && ` c${colour}`}"></i>`;
}

/** A place in a row or a track, as a share of its width. */
export function percent(share: number): string {
  return `${(100 * Math.max(0, Math.min(1, share || 0))).toFixed(2)}%`;
}

export function bar(share: number, text: string, tone: Tone = "plain"): Markup {
  return html`<span class="bar ${tone}"><span><i style="width:${percent(share)}"></i></span><b>${text}</b></span>`;
}

/** The first `textColumns` are set to the left, and the figures after them to the right. */
export function table(header: readonly string[], rows: readonly (readonly Content[])[], textColumns = 1): Markup {
  const side = (at: number): Content => at < textColumns && html` class="text"`;
  const body = rows
    .slice(0, MAX_ROWS)
    .map((row) => html`<tr>${row.map((cell, at) => html`<td${side(at)}>${cell}</td>`)}</tr>`);
  return html`<div class="scroll"><table>
    <thead><tr>${header.map((name, at) => html`<th${side(at)}>${name}</th>`)}</tr></thead>
    <tbody>${body}</tbody></table></div>
    ${rows.length > MAX_ROWS && note(`And ${plural(rows.length - MAX_ROWS, "more row")}.`)}`;
}

export function figure(description: string, data: Figure): Markup {
  const json = JSON.stringify(data).replace(/"(?:[^"\\]|\\.)*"/g, (text) =>
    JSON.stringify(printable(JSON.parse(text))),
  );
  return html`<figure class="${data.kind}" aria-label="${description}" data-figure="${json}"></figure>`;
}
