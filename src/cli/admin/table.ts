type Cell = string | number | undefined;

/** A name may hold control characters, which must not reach a terminal. */
const printable = (cell: Cell): string => String(cell ?? "-").replace(/\p{Cc}/gu, encodeURIComponent);

export function table(rows: Cell[][]): string {
  const texts = rows.map((row) => row.map(printable));
  const widths = (texts[0] ?? []).map((_, column) => Math.max(...texts.map((row) => row[column]?.length ?? 0)));
  return texts
    .map((row) =>
      row
        .map((text, column) => text.padEnd(widths[column] ?? 0))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}
