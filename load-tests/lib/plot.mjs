const COLOURS = { Varnish: '#9aa5b1', 'Lone node': '#14a085', 'Member of a site': '#3b72e0' };
const [LEFT, WIDTH, ROW] = [270, 370, 15];

/** Draws the rates of the benchmark "rivals" as SVG bars, in multiples of nginx's. */
export function plot(figures) {
  const nginx = (work) => figures.find(({ row, column }) => row === work && column === 'nginx').value;
  const bars = figures
    .filter(({ column, unit }) => column in COLOURS && unit === '')
    .map(({ row, column, value }) => ({ work: row, server: column, ratio: value / nginx(row) }));
  const unit = Math.round(WIDTH / Math.max(2, ...bars.map((bar) => bar.ratio)));
  const shapes = Object.entries(COLOURS).map(([name, colour], i) =>
    `<rect x="${LEFT + 110 * i}" y="10" width="11" height="11" fill="${colour}"/><text x="${LEFT + 110 * i + 16}" y="20">${name}</text>`);
  let y = 40;
  bars.forEach(({ work, server, ratio }, i) => {
    if (work !== bars[i - 1]?.work) {
      y += 12;
      shapes.push(`<text x="10" y="${y + 11}">${work}</text>`);
    }
    shapes.push(`<rect x="${LEFT}" y="${y}" width="${Math.round(ratio * unit)}" height="${ROW - 2}" fill="${COLOURS[server]}"/>`
      + `<text x="${Math.round(LEFT + ratio * unit + 5)}" y="${y + 11}">${ratio.toFixed(2)}</text>`);
    y += ROW;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 680 ${y + 12}" width="680" font-family="sans-serif" font-size="12">
<title>Requests per second, as multiples of nginx's</title>
<rect width="100%" height="100%" fill="#fff"/>
<path d="M${LEFT + unit} 46V${y + 4}" stroke="#17212b" stroke-dasharray="3"/><text x="${LEFT + unit}" y="42" text-anchor="middle">nginx</text>
${shapes.join('\n')}
</svg>
`;
}
