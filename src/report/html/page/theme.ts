// A canvas cannot read CSS variables, so its colours are looked up whenever it is drawn.
import { PALETTE_SIZE } from "../figures.js";

export const FONT_FAMILY: string = getComputedStyle(document.body).fontFamily;

export function themeColour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

export function seriesColour(index: number): string {
  return themeColour(`c${index % PALETTE_SIZE}`);
}

/** Takes out the middle: the end of an instance's name is what tells it from the others. */
export function shorten(text: string, length: number): string {
  const characters = [...text];
  if (characters.length <= length) return text;
  const tail = Math.floor(length / 2);
  return `${characters.slice(0, length - tail - 1).join("")}…${characters.slice(-tail).join("")}`;
}

export function element<Name extends keyof HTMLElementTagNameMap>(
  name: Name,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Name] {
  const made = document.createElement(name);
  made.className = className;
  made.append(...children);
  return made;
}

const ruler = document.createElement("canvas").getContext("2d") as CanvasRenderingContext2D;

export function textWidth(text: string, font: string): number {
  ruler.font = `${font} ${FONT_FAMILY}`;
  return ruler.measureText(text).width;
}
