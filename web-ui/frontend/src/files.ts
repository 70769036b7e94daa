/** Files that the page makes itself, and gives to the browser. */

export type Table = (string | number | null)[][];

export function saveFile(name: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A `title` becomes a first line that begins with `#`. */
export function saveCsv(stem: string, table: Table, title?: string): void {
  const cell = (value: Table[number][number]): string => {
    if (typeof value !== "string") return String(value ?? "");
    // A spreadsheet would run it as a formula.
    const text = /^\s*[=+\-@]/.test(value) && Number.isNaN(Number(value)) ? `'${value}` : value;
    return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  // A spreadsheet cuts a comment into cells too.
  const heading = title ? `# ${title.replace(/[,;"\s]+/g, " ")}\n` : "";
  saveFile(`${stem}.csv`, new Blob([heading, ...table.map((row) => `${row.map(cell).join()}\n`)]));
}
