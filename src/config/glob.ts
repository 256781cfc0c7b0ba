// fnmatch(3) with FNM_PATHNAME, which is what keys of service_constraints are. The glob libraries add braces, "**"
// and dot files, and build regular expressions that can take exponential time.

type Token = "*" | ((character: string) => boolean);

const CLASSES: ReadonlyMap<string, RegExp> = new Map([
  ["digit", /[0-9]/],
  ["xdigit", /[0-9A-Fa-f]/],
  ["lower", /[a-z]/],
  ["upper", /[A-Z]/],
  ["alpha", /[A-Za-z]/],
  ["alnum", /[0-9A-Za-z]/],
]);

const PIECE = /\[([!^]?)(\]?(?:\[:[a-z]+:\]|[^\]]){0,255}?)(?<![[!^])\]|\\(.)|./gsu;
const MEMBER = /\[:([a-z]+):\]|\\?(.)(?:-\\?(.))?/gsu;

function bracket(negated: boolean, body: string): Token {
  const members = [...body.matchAll(MEMBER)];
  return (character) =>
    negated !==
    members.some(([, name, low = "", high = low]) =>
      name === undefined ? character >= low && character <= high : CLASSES.get(name)?.test(character),
    );
}

function tokensOf(segment: string): Token[] {
  return [...segment.matchAll(PIECE)].map(([piece, negation, body, escaped]): Token => {
    if (body !== undefined) return bracket(negation !== "", body);
    if (piece === "*") return "*";
    return (character) => piece === "?" || character === (escaped ?? piece);
  });
}

function segmentMatches(tokens: readonly Token[], text: string): boolean {
  const characters = [...text];
  let [next, star, resume] = [0, -1, 0];
  for (let at = 0; at < characters.length; ) {
    const token = tokens[next];
    if (token === "*") [star, resume] = [next++, at];
    else if (token?.(characters[at] as string)) [next, at] = [next + 1, at + 1];
    else if (star < 0) return false;
    else [next, at] = [star + 1, ++resume];
  }
  return tokens.slice(next).every((token) => token === "*");
}

/** A matcher for each part of the pattern between slashes, since no wildcard matches a slash. */
export function globSegments(pattern: string): ((text: string) => boolean)[] {
  return pattern
    .split("/")
    .map(tokensOf)
    .map((tokens) => (text) => segmentMatches(tokens, text));
}
