/** Files that the page makes itself, and gives to the browser. */

export type Table = (string | number | null)[][];

/** A file's name without its folders and its ending. */
export function stemOf(path: string): string {
  return path.replace(/^.*\//, "").replace(/\.[^.]*$/, "");
}

export function fileName(...pieces: string[]): string {
  return pieces.map((piece) => piece.replace(/[^\p{L}\d_]+/gu, "-").replace(/^-|-$/g, "")).join("_");
}

export function saveFile(name: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function saveCsv(stem: string, table: Table): void {
  const cell = (value: Table[number][number]): string => {
    if (typeof value !== "string") return String(value ?? "");
    // A spreadsheet would run it as a formula.
    const text = /^\s*[=+\-@]/.test(value) && Number.isNaN(Number(value)) ? `'${value}` : value;
    return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  saveFile(`${stem}.csv`, new Blob(table.map((row) => `${row.map(cell).join()}\n`)));
}

/** `values` are the real and the imaginary parts in turn, with the last dimension running fastest. */
export function saveComplexNpy(stem: string, shape: number[], values: number[]): void {
  const HEADER_OCTETS = 118;
  const header = `{'descr': '<c8', 'fortran_order': False, 'shape': (${shape.join(", ")},)}`;
  const start = [Uint8Array.of(0x93), "NUMPY", Uint8Array.of(1, 0, HEADER_OCTETS, 0)];
  saveFile(
    `${stem}.npy`,
    new Blob([...start, `${header.padEnd(HEADER_OCTETS - 1)}\n`, Float32Array.from(values)]),
  );
}
