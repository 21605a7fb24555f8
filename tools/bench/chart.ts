export interface Panel {
  readonly title: string;
  /** A value for each label. */
  readonly values: readonly number[];
  readonly digits: number;
}

const WIDTH = 680;
const LABEL_WIDTH = 150;
const ROW = 30;
const TOP = 48;

const STYLE = `
    svg { --page: #fdfcfa; --text: #22211f; --bar: #1f5aa8; }
    @media (prefers-color-scheme: dark) { svg { --page: #17181c; --text: #e2e1dd; --bar: #8fb6f5; } }
    text { font: 14px system-ui, sans-serif; fill: var(--text); }
    .title { font-weight: 600; }
    .page { fill: var(--page); }
    .bar { fill: var(--bar); }
  `;

/** Bar charts side by side, with one row for each label. Every scale starts at zero. */
export function barChart(
  title: string,
  labels: readonly string[],
  panels: readonly Panel[],
): string {
  const height = TOP + labels.length * ROW + 12;
  const panelWidth = (WIDTH - LABEL_WIDTH) / panels.length;
  const names = labels.map(
    (label, row) =>
      `<text x="${LABEL_WIDTH - 12}" y="${TOP + row * ROW + 15}" text-anchor="end">${label}</text>`,
  );
  const lines = [
    `<title>${title}</title>`,
    `<style>${STYLE}</style>`,
    `<rect class="page" width="${WIDTH}" height="${height}" rx="8"/>`,
    ...names,
    ...panels.flatMap((panel, at) => bars(panel, LABEL_WIDTH + at * panelWidth, panelWidth - 64)),
  ];
  const size = `viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" height="${height}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} role="img">\n  ${lines.join('\n  ')}\n</svg>\n`;
}

function bars({ title, values, digits }: Panel, left: number, longest: number): string[] {
  const largest = Math.max(...values);
  const rows = values.flatMap((value, row) => {
    const length = Math.max(1, Math.round((value / largest) * longest));
    const top = TOP + row * ROW;
    return [
      `<rect class="bar" x="${left}" y="${top}" width="${length}" height="20" rx="2"/>`,
      `<text x="${left + length + 6}" y="${top + 15}">${value.toFixed(digits)}</text>`,
    ];
  });
  return [`<text class="title" x="${left}" y="${TOP - 18}">${title}</text>`, ...rows];
}
