/** Highlights TOML 1.1. CodeMirror's own mode does not know inline tables, which may span lines. */

import type { StreamParser, StringStream } from "@codemirror/language";

interface Context {
  /** The open brackets and braces, innermost last. */
  open: string;
  /** The quotes that will end the string. */
  quotes: string;
  isKey: boolean;
}

function readString(stream: StringStream, context: Context): string {
  while (context.quotes && !stream.eol()) {
    if (stream.match(context.quotes)) context.quotes = "";
    else if (stream.next() === "\\" && context.quotes.startsWith('"')) stream.next();
  }
  // Only three quotes reach into the next line.
  if (context.quotes.length === 1) context.quotes = "";
  return context.isKey ? "propertyName" : "string";
}

function token(stream: StringStream, context: Context): string | null {
  if (context.quotes) return readString(stream, context);
  if (stream.sol() && !context.open) context.isKey = true;
  if (stream.eatSpace()) return null;
  if (stream.match(/^#.*/)) return "comment";
  if (context.isKey && !context.open && stream.match(/^\[[^\]]*\]*/)) return "heading";
  if (stream.match(/^("""|'''|"|')/)) {
    context.quotes = stream.current();
    return readString(stream, context);
  }
  if (context.isKey && stream.match(/^[\w.-]+/)) return "propertyName";
  if (stream.match(/^(true|false|[+-]?(inf|nan|\d[\w.:+-]*))/)) return "number";

  const sign = stream.next() ?? "";
  if ("[{".includes(sign)) context.open += sign;
  if ("]}".includes(sign)) context.open = context.open.slice(0, -1);
  if ("[]{},=".includes(sign)) context.isKey = "{,".includes(sign) && context.open.endsWith("{");
  return null;
}

export const toml: StreamParser<Context> = {
  name: "toml",
  startState: () => ({ open: "", quotes: "", isKey: true }),
  token,
  languageData: { commentTokens: { line: "#" } },
};
