/** Files that the page makes itself, and gives to the browser. */

export type Table = (string | number | null)[][];

export function saveFile(name: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function saveCsv(stem: string, table: Table): void {
  const cell = (value: Table[number][number]): string =>
    typeof value === "string" && /[",\n]/.test(value)
      ? `"${value.replaceAll('"', '""')}"`
      : String(value ?? "");
  saveFile(`${stem}.csv`, new Blob(table.map((row) => `${row.map(cell).join()}\n`)));
}
